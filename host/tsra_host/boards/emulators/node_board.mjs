// Makes MicroPython's WebAssembly build behave like a board, with its serial port on stdio.
//
//   node node_board.mjs MICROPYTHON_MJS STORAGE_FOLDER
//       [--clock-step-ms N] [--flash-bytes N] [--frozen-main FILE]
//
// The interpreter and its REPL are the real ones. This adds what a port's main.c would: a soft
// reset, boot.py and main.py, Ctrl-C for a program that sleeps or reads, and files that last.

import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";

import * as port from "./node_port.mjs";

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    "clock-step-ms": { type: "string", default: "0" },
    "flash-bytes": { type: "string" },
    "frozen-main": { type: "string" },
  },
});
const [modulePath, storage] = positionals;
const { loadMicroPython } = await import(pathToFileURL(modulePath));

const [CTRL_A, CTRL_B, CTRL_C, CTRL_D, CTRL_E] = [1, 2, 3, 4, 5];
const [ENOENT, ENOSPC, WASI_ENOENT] = [2, 28, 44];
const NOT_ON_FLASH = ["dev", "home", "proc", "tmp"];
const READINGS_IN_A_SLEEP = 300;
const NAP_MS = 5;
const LONGEST_SLEEP_MS = 100_000_000;

// This build acts on Ctrl-C only at a branch, and a board's sleep raises it at once.
const BRANCH_AFTER_SLEEPS = `
import time
def branching(sleep):
    return lambda length: sleep(length) or None
time.sleep, time.sleep_ms = branching(time.sleep), branching(time.sleep_ms)`;

let runtime = null;
let muted = false;
let readings = 0; // of the clock, since the last input
let leapMs = 0;

// Date.now is the source of ticks_us. A clock that leaps at each reading soon wraps that round.
// A sleep spins on it too, so this is where the board idles, and where Ctrl-C reaches a program.
const realNow = Date.now;
Date.now = () => {
  leapMs += Number(options["clock-step-ms"]);
  if (runtime && ++readings > READINGS_IN_A_SLEEP && port.napUntil(interruptByte(), NAP_MS)) {
    runtime._mp_sched_keyboard_interrupt();
    leapMs += LONGEST_SLEEP_MS;
    readings = 0;
  }
  return realNow() + leapMs;
};

// With nothing else pending during a boot, Node 20 blocks until its compiler threads are done,
// and can deadlock with them. A timer keeps the event loop turning instead.
setInterval(() => {}, 1000);

function interruptByte() {
  return runtime._mp_hal_get_interrupt_char();
}

function readByte() {
  readings = 0;
  return port.readByte();
}

function readForProgram() {
  const byte = readByte();
  if (byte === interruptByte()) runtime._mp_sched_keyboard_interrupt();
  return byte;
}

function print(bytes) {
  if (!muted) port.write(bytes);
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

function namesIn(FS, folder) {
  return FS.readdir(folder || "/").filter(
    (name) => name !== "." && name !== ".." && (folder || !NOT_ON_FLASH.includes(name)),
  );
}

function saveFiles(FS, folder) {
  const names = namesIn(FS, folder);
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

function bytesIn(FS, folder) {
  return namesIn(FS, folder).reduce((total, name) => {
    const { mode, size } = FS.stat(`${folder}/${name}`);
    return total + (FS.isDir(mode) ? bytesIn(FS, `${folder}/${name}`) : size);
  }, 0);
}

function limitFlash(FS, mostBytes) {
  const write = FS.write;
  FS.write = (stream, buffer, offset, length, ...rest) => {
    const overflows = FS.isFile(stream.node.mode) && bytesIn(FS, "") + length > mostBytes;
    if (overflows) throw new FS.ErrnoError(ENOSPC);
    return write(stream, buffer, offset, length, ...rest);
  };
}

// Return whether the script ended without an exception.
function runScript(board, name, frozen) {
  if (!frozen && !board.FS.analyzePath(name).exists) return true;
  const source = frozen ? fs.readFileSync(frozen) : Buffer.from(board.FS.readFile(name));
  try {
    board.runPython(`
__import__("micropython").kbd_intr(${CTRL_C})
try:
    exec(compile(${JSON.stringify(source.toString())}, "${name}", "exec"))
finally:
    __import__("micropython").kbd_intr(-1)`);
    return true;
  } catch (error) {
    const lines = error.message.split("\n").filter((line) => !/File "<(stdin|string)>"/.test(line));
    print(Buffer.from(lines.join("\r\n")));
    return false;
  }
}

async function boot(raw) {
  readings = 0;
  const board = await loadMicroPython({
    stdin: readForProgram,
    stdout: print,
    stderr: print,
    linebuffer: false,
  });
  loadFiles(board.FS, "");
  useBoardsErrorNumbers(board.FS);
  if (options["flash-bytes"]) limitFlash(board.FS, Number(options["flash-bytes"]));
  board.runPython(`exec(${JSON.stringify(BRANCH_AFTER_SLEEPS)}, {})`);
  runtime = board._module;
  // As on a board, main.py is skipped if boot.py raises, and at a reset from the raw REPL.
  if (runScript(board, "boot.py") && !raw) runScript(board, "main.py", options["frozen-main"]);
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
  runtime = null;
  saveFiles(board.FS, "");
  print(Buffer.from("MPY: soft reboot\r\n"));
}
