// Keeps a picture in the notebook, and the widget out of it; charts/snapshot.py is the other half.
//
// JupyterLab prefers a widget to the PNG beside it even when the widget's kernel is gone, and then
// shows "model not found". So our outputs carry a type of their own, which ranks higher still. Its
// renderer moves the widget's id into the output's metadata, where no other viewer looks, and shows
// the widget for as long as the kernel has it, and the picture otherwise.
function keepPictures(app, lumino, services) {
  const WIDGET = "application/vnd.jupyter.widget-view+json";
  const OURS = "application/vnd.trafficlab.picture+json";
  const PNG = "image/png";
  const RANK = -20; // the widget's is -10
  const LOOK_MS = 400; // no public signal tells when a reloaded page has its widgets back

  class LivePicture extends lumino.Panel {
    constructor(notebook) {
      super();
      this.rendermime = notebook.content.rendermime;
      this.session = notebook.sessionContext;
      this.session.iopubMessage.connect(this.receive, this);
      this.timer = setInterval(() => this.show(), LOOK_MS);
      this.addClass("tl-output");
    }

    dispose() {
      clearInterval(this.timer);
      super.dispose();
    }

    async renderModel(model) {
      this.model = model;
      this.show();
    }

    get widgetId() {
      return (this.model?.data[WIDGET] ?? this.model?.metadata.trafficlab)?.model_id;
    }

    show() {
      const live = Boolean(this.widgetId && this.session.session?.kernel?.hasComm(this.widgetId));
      const showing = live ? this.widgetId : (this.model?.data[PNG] ?? this.model);
      if (showing === this.showing) {
        return;
      }
      this.showing = showing;
      const { [OURS]: _, [WIDGET]: __, ...still } = this.model.data;
      const view = { version_major: 2, version_minor: 0, model_id: this.widgetId };
      const data = live ? { [WIDGET]: view } : still;
      const type = this.rendermime.preferredMimeType(data, "any");
      this.widgets[0]?.dispose();
      this.node.title = live ? "" : "This is a saved picture. Run the cell to work with it again.";
      if (type) {
        const renderer = this.rendermime.createRenderer(type);
        this.addWidget(renderer);
        renderer.renderModel(this.rendermime.createModel({ data, trusted: true }));
      }
      if (live) {
        // Not at once: the output area is still inserting this renderer.
        const digest = this.model.metadata.trafficlab?.digest ?? "";
        queueMicrotask(() => this.keep({ png: still[PNG], digest }));
      }
    }

    // Puts a picture in the document, and asks the kernel for the next that differs from it.
    keep({ png, digest }) {
      const kernel = this.session.session?.kernel;
      if (this.isDisposed || !kernel) {
        return;
      }
      const id = this.widgetId;
      const { [WIDGET]: view, [PNG]: old, ...rest } = this.model.data;
      if (view || png !== old) {
        const metadata = { ...this.model.metadata, trafficlab: { model_id: id, digest } };
        this.model.setData({ data: png ? { ...rest, [PNG]: png } : rest, metadata });
      }
      const data = { method: "custom", content: { trafficlab_has: digest } };
      const request = { channel: "shell", msgType: "comm_msg", content: { comm_id: id, data } };
      kernel.sendShellMessage(services.KernelMessage.createMessage({ ...request, session: kernel.clientId }));
    }

    receive(_, { content }) {
      const picture = content.data?.content?.trafficlab_picture;
      if (picture && content.comm_id === this.widgetId) {
        this.keep(picture);
      }
    }
  }

  app.docRegistry.addWidgetExtension("Notebook", {
    createNew(notebook) {
      // Not "safe": an untrusted notebook shows the PNG alone.
      const createRenderer = () => new LivePicture(notebook);
      notebook.content.rendermime.addFactory({ safe: false, mimeTypes: [OURS], createRenderer }, RANK);
    },
  });
}
