// One board: MicroPython's WebAssembly build, with all that is around it left to the model.
//
//   node board.mjs MICROPYTHON_MJS
//
// Requests go to standard output, and replies come from standard input; see requests.py.

import crypto from "node:crypto";
import fs from "node:fs";
import { pathToFileURL } from "node:url";

const { loadMicroPython } = await import(pathToFileURL(process.argv[2]));
const beside = (name) => fs.readFileSync(new URL(name, import.meta.url));
const RUNTIME = ["time", "machine", "select", "cryptolib"];
const requests = Object.fromEntries(
  [...`${beside("requests.py")}`.matchAll(/^(\w+) = (\d+)/gm)].map(([, k, v]) => [k, +v]),
);
const [CTRL_A, CTRL_B, CTRL_E] = [1, 2, 5];
const HEAD_BYTES = 16;
const POWER_CUT = new Error("the power was cut");

// With nothing else pending during a boot, Node 20 can deadlock with its compiler threads.
setInterval(() => {}, 1000);

const batch = Buffer.alloc(1 << 20); // its length, then requests
const reply = Buffer.alloc(1 << 20);
let [batchEnd, replyAt, replyEnd] = [4, 0, 0];
let printed = [];
let input = [];

function append(bytes) {
  batch.set(bytes, batchEnd);
  batchEnd += bytes.length;
}

function tell(kind, argument = 0, data = []) {
  append(new Uint8Array(Int32Array.of(kind, 0, argument, data.length).buffer));
  append(data);
}

function flushPrinted() {
  if (printed.length) tell(requests.PRINT, 0, printed);
  printed = [];
}

function exchange() {
  batch.writeInt32LE(batchEnd - 4);
  try {
    for (let at = 0; at < batchEnd; ) at += fs.writeSync(1, batch, at, batchEnd - at);
  } catch {
    process.exit();
  }
  [batchEnd, replyAt, replyEnd] = [4, 0, 0];
  while (replyEnd < HEAD_BYTES || replyEnd < HEAD_BYTES + reply.readInt32LE(12)) {
    replyEnd += fs.readSync(0, reply, replyEnd, reply.length - replyEnd) || process.exit();
  }
  if (reply.readInt32LE(0) === requests.POWER_CUT) throw POWER_CUT;
}

function ask(kind, argument, data) {
  flushPrinted();
  tell(kind, argument, data);
  exchange();
  replyAt = replyEnd;
  return reply.subarray(HEAD_BYTES, replyEnd);
}

function readByte() {
  if (!input.length) input = [...ask(requests.READ_INPUT)];
  return input.shift();
}

function addDevice(FS, name, number, write, read) {
  FS.registerDevice(FS.makedev(70, number), {
    write: (_, heap, at, length) => (write(heap.subarray(at, at + length)), length),
    read: (_, heap, at, length) => (heap.set(read(length), at), length),
  });
  FS.mkdev(`/dev/${name}`, FS.makedev(70, number));
}

function addDevices(FS) {
  const write = (bytes) => (flushPrinted(), append(bytes));
  addDevice(FS, "rig", 0, write, (length) => {
    if (replyAt === replyEnd) exchange();
    return reply.subarray(replyAt, (replyAt += length));
  });
  const ciphers = new Map();
  let given = [];
  const encrypt = () => {
    const [key, block] = given.splice(0);
    const name = key.toString("latin1");
    if (!ciphers.has(name)) ciphers.set(name, crypto.createCipheriv("aes-128-ecb", key, null));
    return ciphers.get(name).update(block);
  };
  addDevice(FS, "aes", 1, (bytes) => given.push(Buffer.from(bytes)), encrypt);
}

// The model keeps the flash. The less kind reading: opening a file to write empties it at once.
function keepFiles(FS) {
  const { open, close, unlink, rename } = FS;
  const nameOf = (path) => Buffer.from(path.replace(/^\/+/, ""));
  const isWritten = (stream) => FS.isFile(stream.node.mode) && stream.isWrite;
  const save = (path) => {
    const name = nameOf(path);
    ask(requests.SAVE_FILE, name.length, Buffer.concat([name, FS.readFile(path)]));
  };
  FS.open = (...parameters) => {
    const stream = open(...parameters);
    if (isWritten(stream)) save(stream.path);
    return stream;
  };
  FS.close = (stream) => {
    close(stream);
    if (isWritten(stream)) save(stream.path);
  };
  FS.unlink = (path) => (unlink(path), void ask(requests.REMOVE_FILE, 0, nameOf(path)));
  FS.rename = (from, to) => {
    rename(from, to);
    save(to);
    ask(requests.REMOVE_FILE, 0, nameOf(from));
  };
}

function runMain(board) {
  try {
    board.runPython(`exec(open("main.py").read())`);
  } catch (error) {
    if (error === POWER_CUT) throw error;
    printed.push(...Buffer.from(`${error.message}`.replaceAll("\n", "\r\n")));
  }
}

async function boot(raw) {
  const { files, about } = JSON.parse(ask(requests.LOAD_FILES, +raw));
  const print = (bytes) => printed.push(...bytes);
  const options = { stdin: readByte, stdout: print, stderr: print, linebuffer: false };
  const board = await loadMicroPython(options);
  const FS = board.FS;
  addDevices(FS);
  FS.mkdirTree("/tmp/tsra_emulator/sx1262/runtime");
  for (const name of ["requests", ...["rig", ...RUNTIME].map((each) => `runtime/${each}`)]) {
    FS.writeFile(`/tmp/tsra_emulator/sx1262/${name}.py`, beside(`${name}.py`));
  }
  board.runPython(`exec("""
import sys
sys.path.insert(0, "/tmp")
from tsra_emulator.sx1262.runtime import ${RUNTIME.join(", ")}
sys.path.pop(0)
sys.modules.update(${RUNTIME.map((name) => `${name}=${name}`).join(", ")})
machine.about.update(${JSON.stringify(about)})""", {})`);
  for (const [name, hex] of Object.entries(files)) {
    FS.mkdirTree(`/${name}`.replace(/[^/]*$/, ""));
    FS.writeFile(name, Buffer.from(hex, "hex"));
  }
  keepFiles(FS);
  if (!raw && files["main.py"]) runMain(board);
  const before = printed.length;
  board.replInit();
  if (raw) {
    printed.length = before;
    board.replProcessChar(CTRL_A);
  }
  return board;
}

for (let raw = false; ; ) {
  try {
    const board = await boot(raw);
    for (let reset = false; !reset; ) {
      const byte = readByte();
      if (byte === CTRL_A || byte === CTRL_B) raw = byte === CTRL_A;
      reset = byte !== CTRL_E && board.replProcessChar(byte) !== 0;
    }
    printed.push(...Buffer.from("MPY: soft reboot\r\n"));
  } catch (error) {
    if (error !== POWER_CUT) throw error;
    [raw, input, printed, batchEnd, replyAt] = [false, [], [], 4, replyEnd];
  }
}
