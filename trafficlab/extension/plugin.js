// The JupyterLab plug-in: a launcher card, palette commands and "Open With".
// It is a federated module written out in full, so installing it needs no Node and no build.
(function () {
  "use strict";

  const NEW = "trafficlab:new-workbench";
  const TUTORIALS = "trafficlab:copy-tutorials";
  const CAPTURE_ENDINGS = [".pcap", ".pcapng", ".cap", ".pcap.gz", ".pcapng.gz"];
  const ICON =
    '<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24">' +
    '<path fill="#0072B2" d="M2 14h3v7H2zM6.3 6h3v15h-3zM10.6 16h3v5h-3zM19.2 11h3v10h-3z"/>' +
    '<path fill="#D55E00" d="M14.9 2h3v19h-3z"/></svg>';

  let scope;

  async function shared(name) {
    const entries = Object.values(scope[name] || {});
    const entry = entries.find((each) => each.loaded) || entries[0];
    return entry ? (await entry.get())() : {};
  }

  async function makePlugin() {
    const [apputils, coreutils, registry, browsers, launchers, services, ui, lumino] =
      await Promise.all(
        ["apputils", "coreutils", "docregistry", "filebrowser", "launcher", "services", "ui-components"]
          .map((name) => `@jupyterlab/${name}`)
          .concat("@lumino/widgets")
          .map(shared),
      );

    // The server writes the notebooks, so that a file's name is quoted by Python itself.
    async function ask(app, action, body) {
      const settings = app.serviceManager.serverSettings;
      const url = coreutils.URLExt.join(settings.baseUrl, "trafficlab", action);
      const request = { method: "POST", body: JSON.stringify(body) };
      const response = await services.ServerConnection.makeRequest(url, request, settings);
      if (!response.ok) {
        throw await services.ServerConnection.ResponseError.create(response);
      }
      return response.json();
    }

    // A notebook that is opened again may have been run, but by a kernel that is gone.
    async function isLive(panel, cell) {
      const kernel = panel.sessionContext.session?.kernel;
      if (!kernel || cell.model.executionCount === null) {
        return false;
      }
      const reply = await kernel.requestCommInfo({ target_name: "jupyter.widget" });
      return Object.keys(reply.content.comms ?? {}).length > 0;
    }

    async function openAndRun(app, path, source) {
      const panel = await app.commands.execute("docmanager:open", { path, factory: "Notebook" });
      if (!panel) {
        return panel; // Notebook 7 opens it in another browser tab
      }
      await panel.context.ready;
      await panel.sessionContext.ready;
      const cell = panel.content.widgets[0];
      // Only the cell that we wrote is ever run for the user.
      if (cell?.model.sharedModel.getSource() === source && !(await isLive(panel, cell))) {
        await cell.constructor.execute(cell, panel.sessionContext);
      }
      return panel;
    }

    function reporting(action) {
      return (...args) =>
        action(...args).catch((error) => apputils.showErrorMessage("TrafficLab", error));
    }

    function addOpenWith(app, icon, newWorkbench) {
      // With no file format, the browser never downloads the trace.
      class NoContent extends registry.TextModelFactory {
        get name() { return "trafficlab"; }
        get fileFormat() { return null; }
        get collaborative() { return false; }
      }
      class Opener extends registry.ABCWidgetFactory {
        createNewWidget(context) {
          const widget = new registry.DocumentWidget({ content: new lumino.Widget(), context });
          const folder = coreutils.PathExt.dirname(context.localPath);
          context.ready.then(() => {
            widget.close();
            return newWorkbench(folder, coreutils.PathExt.basename(context.localPath));
          });
          return widget;
        }
      }
      app.docRegistry.addFileType({
        name: "capture",
        displayName: "Packet capture",
        extensions: CAPTURE_ENDINGS,
        fileFormat: "base64",
        icon,
      });
      app.docRegistry.addFileType({
        name: "trafficlab-study",
        displayName: "TrafficLab study",
        extensions: [".trafficlab"],
        fileFormat: "base64",
        icon,
      });
      app.docRegistry.addModelFactory(new NoContent());
      app.docRegistry.addWidgetFactory(
        new Opener({
          name: "TrafficLab",
          modelName: "trafficlab",
          fileTypes: ["capture", "trafficlab-study", "csv", "tsv", "text"],
          defaultFor: ["capture", "trafficlab-study"],
          readOnly: true,
        }),
      );
    }

    // A panel asks for a cell below its own. Without a source it only asks whether that can be done.
    function insertCell(app, event) {
      const holds = (widget) => widget.node.contains(event.target);
      const notebook = [...app.shell.widgets("main")].find(holds)?.content;
      const cells = notebook?.model?.sharedModel;
      const place = cells?.insertCell ? notebook.widgets.findIndex(holds) + 1 : 0;
      if (!place) {
        return;
      }
      event.preventDefault();
      if (event.detail?.source) {
        cells.insertCell(place, { cell_type: "code", source: event.detail.source });
        notebook.activeCellIndex = place;
        notebook.scrollToItem(place);
      }
    }

    function activate(app, launcher, palette, browser) {
      document.addEventListener("trafficlab:insert-cell", (event) => insertCell(app, event));
      const icon = new ui.LabIcon({ name: "trafficlab:icon", svgstr: ICON });
      const folderOf = (args) => args.cwd ?? browser?.model.path ?? "";
      const newWorkbench = reporting(async (folder, file) => {
        const { path, source } = await ask(app, "workbench", { folder, file });
        return openAndRun(app, path, source);
      });

      app.commands.addCommand(NEW, {
        label: (args) => (args.isPalette ? "New TrafficLab Workbench" : "TrafficLab"),
        caption: "Load a trace, fit a model and judge it by its queue",
        icon: (args) => (args.isPalette ? undefined : icon),
        execute: (args) => newWorkbench(folderOf(args), null),
      });
      app.commands.addCommand(TUTORIALS, {
        label: (args) => (args.isPalette ? "Copy TrafficLab Tutorials Here" : "Traffic Tutorials"),
        caption: "Copy the course into this folder; files that are already there are kept",
        icon: (args) => (args.isPalette ? undefined : icon),
        execute: reporting(async (args) => {
          const { path, message } = await ask(app, "tutorials", { folder: folderOf(args) });
          apputils.Notification.info(message, { autoClose: 8000 });
          return app.commands.execute("docmanager:open", { path });
        }),
      });
      const kernelIconUrl = `data:image/svg+xml,${encodeURIComponent(ICON)}`;
      launcher?.add({ command: NEW, category: "Notebook", rank: 10, kernelIconUrl });
      launcher?.add({ command: TUTORIALS, category: "Other", rank: 10 });
      for (const command of [NEW, TUTORIALS]) {
        palette?.addItem({ command, category: "TrafficLab", args: { isPalette: true } });
      }
      addOpenWith(app, icon, newWorkbench);
      keepPictures(app, lumino, services); // from pictures.js, which the build puts first

      const started = coreutils.PageConfig.getOption("trafficlabNotebook");
      if (started) {
        const source = coreutils.PageConfig.getOption("trafficlabSource");
        app.restored.then(() => openAndRun(app, started, source));
      }
    }

    return {
      id: "trafficlab:plugin",
      description: "Opens TrafficLab workbenches and tutorials.",
      autoStart: true,
      optional: [launchers.ILauncher, apputils.ICommandPalette, browsers.IDefaultFileBrowser],
      activate,
    };
  }

  window._JUPYTERLAB = window._JUPYTERLAB || {};
  window._JUPYTERLAB.trafficlab = {
    init(sharedScope) {
      scope = sharedScope;
    },
    async get() {
      const plugin = await makePlugin();
      return () => ({ __esModule: true, default: [plugin] });
    },
  };
})();
