'use strict';

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { NetlinkSocket } = require('nlkit');
const { assertIsolated } = require('../../../scripts/lib/namespace');

const MAIN = path.join(__dirname, '../../..', require('../../../package.json').bin['nlkit-nft']);

const RECORDINGS = fs.readFileSync(path.join(__dirname, 'recordings.jsonl'), 'utf8').trim().split('\n').map(JSON.parse);

const NLMSG_ERROR = 2;
/** A request whose answer comes after every refusal of a batch. */
const GET_GENERATION = Buffer.from('14000000100a0100000000000000000000000000', 'hex');

/** Runs the command. A string is split into arguments at its spaces. */
function nlkitNft(args, input) {
  assertIsolated();
  const words = typeof args === 'string' ? args.split(' ') : args;
  const { status, stdout, stderr } = spawnSync(process.execPath, [MAIN, ...words], { input, encoding: 'utf8' });
  return { status, stdout, stderr };
}

/** Sends a recorded batch as it is, and gives whether the kernel took it. */
async function replay(hex) {
  assertIsolated();
  const socket = new NetlinkSocket({ protocol: 'netfilter' });
  let isTaken = true;
  const answered = new Promise((resolve) => {
    socket.on('message', (data) => {
      if (data.readUInt16LE(4) !== NLMSG_ERROR) resolve();
      else if (data.readInt32LE(16) !== 0) isTaken = false;
    });
  });
  await socket.send(Buffer.from(hex, 'hex'));
  await socket.send(GET_GENERATION);
  await answered;
  await socket.close();
  return isTaken;
}

/** Output without what changes from one run to the next. */
function steady(text) {
  return text
    .replace(/(expires|last used) \d\w+/g, '$1 1s')
    .replace(/"(expires|used)": ?\d+/g, '"$1":1')
    .replace(/generation \d+ by process \d+ \(.*\)/g, 'generation');
}

module.exports = { nlkitNft, RECORDINGS, replay, steady };
