'use strict';

// Datagrams as the process connector sends them.

const { Writer } = require('nlkit/codec');
const { internal } = require('../support/internal');
const { encodeMessage } = internal('remote/answers');

const [DONE, UNION_WORDS] = [3, 6];

/** A `struct cn_msg` and a `struct proc_event`, whose union has these 32-bit words. */
function datagram(what, words, { ack = 0, idx = 1 } = {}) {
  const out = new Writer().u32(idx).u32(1).u32(0).u32(ack).u16(40).u16(0).u32(what).u32(1).u64(2_500_000n);
  for (let n = 0; n < UNION_WORDS; n++) out.u32(words[n] ?? 0);
  return encodeMessage({ type: DONE, flags: 0, seq: 0, port: 0, payload: out.toBuffer() });
}

/** The kernel's answer to the subscription that a scripted transport has seen. */
function answerTo({ requests }, errno = 0) {
  return datagram(0, [errno], { ack: new Uint32Array(Uint8Array.from(requests[0].payload).buffer)[3] + 1 });
}

module.exports = { answerTo, datagram };
