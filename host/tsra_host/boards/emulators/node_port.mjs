// The Node board's serial port, on stdio. MicroPython never yields to the event loop, so every
// call here blocks.

import fs from "node:fs";
import { Worker } from "node:worker_threads";

const BUFFER_BYTES = 256;
const [IDLE, ASKED, DONE] = [0, 1, 2];

// Node cannot give a read a time-out. So while a program sleeps, a thread reads in its place.
const shared = new SharedArrayBuffer(8 + BUFFER_BYTES);
const status = new Int32Array(shared, 0, 2); // the thread's state, and the bytes that it read
const arrived = Buffer.from(shared, 8);
const READER = `
  const shared = require("node:worker_threads").workerData;
  const status = new Int32Array(shared, 0, 2);
  for (;;) {
    for (let state; (state = Atomics.load(status, 0)) !== ${ASKED}; ) Atomics.wait(status, 0, state);
    try {
      status[1] = require("node:fs").readSync(0, Buffer.from(shared, 8));
    } catch {
      status[1] = 0;
    }
    Atomics.store(status, 0, ${DONE});
    Atomics.notify(status, 0);
  }`;
let reader = null;

let input = [];
let output = [];

export function write(bytes) {
  output.push(...bytes);
}

export function readByte() {
  if (!input.length) {
    flush();
    if (Atomics.load(status, 0) === IDLE) take(fs.readSync(0, arrived));
    else awaitReader(Infinity);
  }
  return input.shift();
}

// Wait a little for input. If `byte` has come, drop all up to it, as a board's driver does.
export function napUntil(byte, milliseconds) {
  flush();
  reader ??= new Worker(READER, { eval: true, workerData: shared });
  Atomics.compareExchange(status, 0, IDLE, ASKED);
  Atomics.notify(status, 0);
  awaitReader(milliseconds);
  const at = input.indexOf(byte);
  input = input.slice(at + 1, at + 1 + BUFFER_BYTES); // and drop what overflows
  return at >= 0;
}

function awaitReader(milliseconds) {
  while (Atomics.load(status, 0) === ASKED) {
    if (Atomics.wait(status, 0, ASKED, milliseconds) === "timed-out") return;
  }
  take(status[1]);
  Atomics.store(status, 0, IDLE);
}

function take(count) {
  if (!count) process.exit();
  input.push(...arrived.subarray(0, count));
}

function flush() {
  for (let rest = Buffer.from(output); rest.length; ) rest = rest.subarray(fs.writeSync(1, rest));
  output = [];
}
