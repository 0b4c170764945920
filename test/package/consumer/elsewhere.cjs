'use strict';

// What must hold on a system other than Linux.

const assert = require('node:assert/strict');
const { Rtnetlink } = require('nlkit');
const { be16, encode } = require('nlkit/codec');
const { fakeKernel } = require('nlkit/testing');

async function check() {
  assert.ok((await import('nlkit')).Rtnetlink === Rtnetlink);
  assert.equal(encode(be16, 443).toString('hex'), '01bb');
  const ip = new Rtnetlink({ transport: fakeKernel() });
  assert.equal((await ip.link.get('lo')).index, 1);
  await ip.close();
  await assert.rejects(async () => new Rtnetlink().link.list(), /netlink needs Linux/);
  console.log(`checked on ${process.platform}`);
}

check();
