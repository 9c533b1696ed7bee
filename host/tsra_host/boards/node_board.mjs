// Makes MicroPython's WebAssembly build behave like a board, with its serial port on stdio.
//
//   node node_board.mjs MICROPYTHON_MJS STORAGE_FOLDER [--clock-step-ms N]
//
// The interpreter and its REPL are the real ones. This adds what a port's main.c would: a soft
// reset, main.py, and files that outlast both.

import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { "clock-step-ms": { type: "string" } },
});
const [modulePath, storage] = positionals;
const { loadMicroPython } = await import(pathToFileURL(modulePath));

const [CTRL_A, CTRL_B, CTRL_D, CTRL_E] = [1, 2, 4, 5];
const [ENOENT, WASI_ENOENT] = [2, 44];
const NOT_ON_FLASH = ["dev", "home", "proc", "tmp"];

// Date.now is the source of ticks_us. A clock that leaps at each reading soon wraps that round.
if (options["clock-step-ms"]) {
  let now = Date.now();
  Date.now = () => (now += Number(options["clock-step-ms"]));
}

// With nothing else pending during a boot, Node 20 blocks until its compiler threads are done,
// and can deadlock with them. A timer keeps the event loop turning instead.
setInterval(() => {}, 1000);

const input = Buffer.alloc(256);
let [inputAt, inputEnd] = [0, 0];
let output = [];
let muted = false;

function readByte() {
  if (inputAt === inputEnd) {
    for (let rest = Buffer.from(output); rest.length; ) rest = rest.subarray(fs.writeSync(1, rest));
    output = [];
    [inputAt, inputEnd] = [0, fs.readSync(0, input)];
    if (!inputEnd) process.exit();
  }
  return input[inputAt++];
}

function print(bytes) {
  if (!muted) output.push(...bytes);
}

function loadFiles(FS, folder) {
  for (const entry of fs.readdirSync(path.join(storage, folder), { withFileTypes: true })) {
    const name = `${folder}/${entry.name}`;
    if (entry.isDirectory()) {
      FS.mkdirTree(name);
      loadFiles(FS, name);
    } else {
      FS.writeFile(name, fs.readFileSync(path.join(storage, name)));
    }
  }
}

function saveFiles(FS, folder) {
  const names = FS.readdir(folder || "/").filter(
    (name) => name !== "." && name !== ".." && (folder || !NOT_ON_FLASH.includes(name)),
  );
  fs.mkdirSync(path.join(storage, folder), { recursive: true });
  for (const name of fs.readdirSync(path.join(storage, folder))) {
    if (!names.includes(name)) fs.rmSync(path.join(storage, folder, name), { recursive: true });
  }
  for (const name of names.map((name) => `${folder}/${name}`)) {
    if (FS.isDir(FS.stat(name).mode)) saveFiles(FS, name);
    else saveFile(path.join(storage, name), FS.readFile(name));
  }
}

// This process may be killed at any moment, and must not leave a file half written.
function saveFile(file, content) {
  if (fs.existsSync(file) && fs.readFileSync(file).equals(content)) return;
  const draft = `${path.resolve(storage)}.draft`;
  fs.writeFileSync(draft, content);
  fs.renameSync(draft, file);
}

// Emscripten numbers its errors as WASI does, and mpremote must be able to tell a missing file.
function useBoardsErrorNumbers(FS) {
  for (const name of ["open", "stat"]) {
    const call = FS[name];
    FS[name] = (...parameters) => {
      try {
        return call(...parameters);
      } catch (error) {
        throw error.errno === WASI_ENOENT ? new FS.ErrnoError(ENOENT) : error;
      }
    };
  }
}

async function boot(raw) {
  const board = await loadMicroPython({
    stdin: readByte,
    stdout: print,
    stderr: print,
    linebuffer: false,
  });
  loadFiles(board.FS, "");
  useBoardsErrorNumbers(board.FS);
  // As on a board, a soft reset from the raw REPL skips main.py.
  if (!raw && board.FS.analyzePath("/main.py").exists) {
    try {
      board.runPython(board.FS.readFile("/main.py", { encoding: "utf8" }));
    } catch (error) {
      print(Buffer.from(`${error.message}\r\n`));
    }
  }
  muted = raw;
  board.replInit();
  muted = false;
  if (raw) board.replProcessChar(CTRL_A);
  return board;
}

for (let raw = false; ; ) {
  const board = await boot(raw);
  for (let reset = false; !reset; ) {
    const byte = readByte();
    if (raw && byte === CTRL_E) {
      // This build cannot read a raw paste, so it declines as boards without the feature do.
      readByte();
      readByte();
      print(Buffer.from("R\0"));
      continue;
    }
    if (byte === CTRL_A || byte === CTRL_B) raw = byte === CTRL_A;
    reset = board.replProcessChar(byte) !== 0;
  }
  saveFiles(board.FS, "");
  print(Buffer.from("MPY: soft reboot\r\n"));
}
