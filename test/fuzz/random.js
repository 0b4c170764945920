'use strict';

const { createHash } = require('node:crypto');

/** A small generator whose draws depend only on its labels, so that any one input can be made again by itself. */
class Random {
  constructor(...labels) {
    this.state = createHash('md5').update(labels.join(' ')).digest().readUInt32LE();
  }

  /** An integer from 0 to `count - 1`. */
  below(count) {
    let bits = (this.state = (this.state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return Math.floor((((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32) * count);
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  bytes(count) {
    return Buffer.from(Array.from({ length: count }, () => this.below(256)));
  }

  /** Applies a step once, and less and less often again. */
  repeat(value, step) {
    do value = step(value);
    while (this.oneIn(3));
    return value;
  }
}

module.exports = { Random };
