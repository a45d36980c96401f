// Starts egglogd's language server, which does all the work.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/**
 * Starts the server with the present settings, in place of one that runs.
 * @param {vscode.FileSystemWatcher} fileEvents
 * @param {vscode.LogOutputChannel} outputChannel
 */
async function restart(fileEvents, outputChannel) {
  await deactivate();
  const settings = vscode.workspace.getConfiguration("egglogd");
  const command = settings.get("path", "egglogd");
  client = new LanguageClient("egglogd", { command, args: ["lsp", "--dialect", settings.get("dialect", "auto")] }, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "egglog" })),
    synchronize: { fileEvents },
    outputChannel,
  });
  await client.start().catch(() => {
    vscode.window.showErrorMessage(`"${command} lsp" did not start. Install egglogd, or give its path in the setting egglogd.path.`);
  });
}

/** @param {vscode.ExtensionContext} context */
function activate(context) {
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.egg");
  const log = vscode.window.createOutputChannel("egglogd", { log: true });
  let started = restart(watcher, log);
  context.subscriptions.push(watcher, log, vscode.workspace.onDidChangeConfiguration((change) => {
    if (change.affectsConfiguration("egglogd")) started = started.finally(() => restart(watcher, log));
  }));
}

async function deactivate() {
  if (client?.isRunning()) await client.stop();
}

module.exports = { activate, deactivate };
