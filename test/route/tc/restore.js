'use strict';

// Each case is what tc sets up on a device of its own. nlkit lists it, tc deletes it, and nlkit adds its listing again.

const { ipBatch } = require('../../support');
const { tcBatch } = require('./compare');

/** Adds a listing in the order that the manual gives: each qdisc, and then its classes. */
async function restoreTree({ tc }, qdiscs, classes) {
  for (const qdisc of qdiscs) {
    await tc.qdisc.add(qdisc);
    const own = classes.filter(({ dev, handle }) => dev === qdisc.dev && handle.startsWith(qdisc.handle));
    if (own.length > 0) await tc.class.addMany(own);
  }
}

/** tc's commands for a case: the words of a root qdisc `1:`, and then any commands without their device. */
function commandsOf(words, dev) {
  const [root, ...others] = [words].flat();
  return [`qdisc add root handle 1: ${root}`, ...others].map((line) => line.replace(/^\w+ \w+/, `$& dev ${dev}`));
}

/** All that tc prints for each device, sorted. The JSON has the numbers that the text rounds. */
function print(devices) {
  // The JSON stays text, since for some kinds tc 6.1's is malformed.
  const json = tcBatch(['qdisc show'], '-d', '-j').trim().slice(1, -1);
  const qdiscs = [...json.split(/,(?=\{"kind")/), ...tcBatch(['qdisc show'], '-d').split(/^(?=qdisc )/m)];
  // A class does not name its device, so the qdisc of lo is printed before those of each.
  const commands = devices.flatMap((dev) => ['qdisc show dev lo', `class show dev ${dev}`]);
  const [, ...classes] = tcBatch(commands, '-d').split(/^qdisc .*\n/m);
  return devices.map((dev, i) => {
    const own = qdiscs.filter((part) => new RegExp(`dev\\W+${dev}\\b`).test(part));
    return [...own, ...classes[i].split('\n').filter(Boolean)].sort();
  });
}

/** Gives for each case what tc printed `before` and `after`, what nlkit `listed`, and the `error` of adding that. */
async function roundTrip(ip, cases, prefix = 'r') {
  const devices = cases.map((_, i) => prefix + i);
  ipBatch(devices.map((dev) => `link add ${dev} numtxqueues 4 type dummy`));
  tcBatch(cases.flatMap((words, i) => commandsOf(words, devices[i])));
  const before = print(devices);
  const indexes = new Map((await ip.link.list()).map(({ name, index }) => [name, index]));
  const saved = JSON.parse(JSON.stringify([await ip.tc.qdisc.list(), await ip.tc.class.list()]));
  tcBatch(devices.map((dev) => `qdisc del dev ${dev} root`));

  const results = [];
  for (const name of devices) {
    const listed = saved.map((objects) => objects.filter(({ dev }) => dev === indexes.get(name)));
    const error = await restoreTree(ip, ...listed).catch((failure) => failure);
    results.push({ listed, error });
  }
  const after = print(devices);
  tcBatch(devices.filter((_, i) => after[i].length > 0).map((dev) => `qdisc del dev ${dev} root`));
  return results.map((result, i) => ({ ...result, before: before[i], after: after[i] }));
}

module.exports = { roundTrip };
