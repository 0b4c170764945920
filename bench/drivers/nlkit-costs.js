'use strict';

// The driver for what nlkit itself costs: to start, to hold clients, to read and write an integer, and to keep a cache.

const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const v8 = require('node:v8');
const { median } = require('../figures');
const { times } = require('../inputs');
const { drive, status } = require('./harness');

const START_UP = `new (require(${JSON.stringify(require.resolve('nlkit'))}).Rtnetlink)().link.get('lo')`;
const INTEGERS = 4096;

function timeNode(file) {
  const start = performance.now();
  execFileSync(process.execPath, [file]);
  return performance.now() - start;
}

function startUp(count) {
  fs.writeFileSync('/run/bare.js', '');
  fs.writeFileSync('/run/start.js', START_UP);
  return () => ({ count, ms: median(times(count, () => timeNode('/run/start.js') - timeNode('/run/bare.js'))) });
}

async function clients(count) {
  const { Rtnetlink } = require('nlkit');
  const open = [];
  const use = async (netns) => {
    const ip = new Rtnetlink({ netns });
    open.push(ip);
    return (await ip.link.get('lo')).index === 1 && (await ip.link.list()).length > 0;
  };
  const usage = () => {
    globalThis.gc();
    return [status('Threads'), fs.readdirSync('/proc/self/fd').length, status('VmRSS')];
  };
  await use('n0');
  const before = usage();
  return async () => {
    const start = performance.now();
    const working = (await Promise.all(times(count, (i) => use(`n${i}`)))).filter(Boolean).length;
    const ms = performance.now() - start;
    const [threads, descriptors, kilobytes] = usage().map((figure, i) => figure - before[i]);
    return { count: working, ms, threads, descriptors: descriptors / count, kilobytes: kilobytes / count };
  };
}

function integers(count) {
  const { Reader, Writer } = require('nlkit/codec');
  const writer = new Writer('native', 4 * INTEGERS);
  const reader = new Reader(writer.buffer);
  const round = () => {
    let right = 0;
    writer.length = 0;
    reader.seek(0);
    for (let i = 0; i < INTEGERS; i++) writer.u32(0xf0000000 + i);
    for (let i = 0; i < INTEGERS; i++) if (reader.u32() === 0xf0000000 + i) right++;
    return right;
  };
  return () => {
    const collections = new v8.GCProfiler();
    collections.start();
    const [heap, start] = [v8.getHeapStatistics().used_heap_size, performance.now()];
    let right = 0;
    for (let i = 0; i < count; i += INTEGERS) right += round();
    const ns = ((performance.now() - start) * 1e6) / (2 * count);
    let bytes = v8.getHeapStatistics().used_heap_size - heap;
    for (const { beforeGC, afterGC } of collections.stop().statistics) {
      bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
    }
    return { count: right, ns, bytes: bytes / (2 * count) };
  };
}

/** Times the loss of carrier on c0, which has few routes, until a cache of all routes reflects it. */
async function carrierLoss() {
  const { NetworkCache, Rtnetlink } = require('nlkit');
  const [ip, cache] = [new Rtnetlink(), await NetworkCache.open()];
  const count = cache.route.list({ dev: 'a0', protocol: 'boot' }).length;
  const isDown = () => cache.route.get({ dst: '198.51.100.0/24' }).flags.includes('linkdown');
  await ip.link.set('c1', { up: true });
  await cache.waitFor(() => !isDown());
  await cache.sync();
  return async () => {
    await ip.link.set('c1', { up: false });
    await cache.waitFor(isDown);
    await cache.sync();
    return count;
  };
}

drive({ startUp, clients, integers, carrierLoss });
