'use strict';

const { ip, ipBatch } = require('../support');

const GCM = { name: 'rfc4106(gcm(aes))', key: 'a1b2c3d4e5'.repeat(4), icvBits: 128 };
/** The same algorithm in the words of `ip`. */
const GCM_WORDS = `aead ${GCM.name} 0x${GCM.key} 128`;
const ENDS = { src: '192.0.2.1', dst: '192.0.2.2', protocol: 'esp' };
const ENDS_WORDS = 'src 192.0.2.1 dst 192.0.2.2 proto esp';

const flushAll = () => ipBatch(['xfrm state flush', 'xfrm policy flush']);

/** Whether this kernel can have ESP states. It must be asked while there are none. */
function hasEsp() {
  try {
    ipBatch([`xfrm state add ${ENDS_WORDS} spi 1 ${GCM_WORDS}`, 'xfrm state flush']);
    return true;
  } catch {
    return false;
  }
}

/** All that `ip` shows of each state or policy, without the times and indexes, in a fixed order. */
function shown(kind) {
  return ip('-s', 'xfrm', kind)
    .replace(/^\s+add \d{4}-.*\n| index \d+/gm, '')
    .split(/^(?=src )/m)
    .filter(Boolean)
    .sort();
}

/** The next event that passes the test. */
async function nextEvent(watch, test = () => true) {
  for (;;) {
    const { value } = await watch.next();
    if (test(value)) return value;
  }
}

module.exports = { ENDS, ENDS_WORDS, flushAll, GCM, GCM_WORDS, hasEsp, nextEvent, shown };
