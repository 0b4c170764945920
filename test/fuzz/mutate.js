'use strict';

// Mutations of bytes, attributes, text and plain data. None changes its input.

const { Attributes, Writer } = require('nlkit/codec');

const NAMES = ['__proto__', 'constructor', 'prototype', 'toString', 'hasOwnProperty', 'valueOf', 'length', 'unknown'];
const EDGES = [0, 1, 2, 3, 4, 7, 8, 16, 32, 33, 127, 128, 255, 256, 0x7fff, 0xffff, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];

function word(random) {
  const bytes = new Writer(random.pick(['big', 'little'])).u32(random.oneIn(2) ? random.below(40) : random.pick(EDGES));
  return bytes.toBuffer();
}

function overwrite(bytes, at, part) {
  const copy = Buffer.from(bytes);
  part.copy(copy, at);
  return copy;
}

/** One change that knows no format. */
function mutateBytes(random, bytes) {
  const at = random.below(bytes.length);
  const to = at + 1 + random.below(random.pick([4, 64]));
  return random.pick([
    () => overwrite(bytes, at, Buffer.of(bytes[at] ^ (1 << random.below(8)))),
    () => overwrite(bytes, at, Buffer.of(random.pick(EDGES))),
    () => overwrite(bytes, at & ~3, word(random)),
    () => overwrite(bytes, at & ~3, word(random)),
    () => overwrite(bytes, at, random.bytes(to - at)),
    () => Buffer.from(bytes).fill(random.pick([0, 255]), at, Math.min(to, bytes.length)),
    () => bytes.subarray(0, at),
    () => Buffer.concat([bytes.subarray(0, at), bytes.subarray(to)]),
    () => Buffer.concat([bytes.subarray(0, to), bytes.subarray(at)]),
  ])();
}

const trees = new WeakMap();

/** The bytes as a header and attributes, if they read as that. Nothing on the wire says so, and a wrong guess does no harm. */
function treeOf(bytes, headerSizes) {
  for (const size of headerSizes) {
    try {
      const items = [...new Attributes(bytes, size)].map(({ id, payload }) => ({ id, payload }));
      if (items.length > 0) return { header: bytes.subarray(0, size), items };
    } catch {
      // The next size may fit.
    }
  }
  return undefined;
}

function cachedTree(bytes, headerSizes) {
  if (!trees.has(bytes)) trees.set(bytes, treeOf(bytes, headerSizes));
  return trees.get(bytes);
}

function bytesOf(header, items) {
  const out = new Writer().bytes(header);
  for (const { id, payload } of items) {
    const fitting = payload.subarray(0, 0xfff0);
    out.u16(4 + fitting.length).u16(id);
    out.bytes(fitting).align();
  }
  return out.toBuffer();
}

const INNER_HEADERS = [0, 8, 16, 20, 24, 88];
const MESSAGE_HEADERS = [4, 8, 12, 16, 20, 72, 0];

function nested(random, { id, payload }) {
  for (let depth = random.pick([1, 1, 2, 100]); depth > 0; depth--) payload = bytesOf(Buffer.of(), [{ id, payload }]);
  return { id, payload };
}

/** One change to one attribute at any depth, with all lengths kept right, so that it gets past the first checks. */
function mutateAttributes(random, bytes, headerSizes = MESSAGE_HEADERS) {
  const tree = cachedTree(bytes, headerSizes);
  if (tree === undefined || random.oneIn(tree.header.length > 0 ? 8 : 30)) return mutateBytes(random, bytes);
  const { header, items } = tree;
  const nests = items.filter(({ payload }) => cachedTree(payload, INNER_HEADERS));
  const goesDown = nests.length > 0 && !random.oneIn(5);
  const item = random.pick(goesDown ? nests : items);
  const { id, payload } = item;
  const changes = [
    () => [],
    () => [],
    () => [item, item],
    () => [{ id: random.below(random.pick([4, 16, 80])), payload }],
    () => [item, { id: random.below(32), payload: random.oneIn(2) ? word(random) : random.pick(items).payload }],
    () => [{ id, payload: random.pick(items).payload }],
    () => [{ id, payload: payload.subarray(0, random.below(payload.length)) }],
    () => [{ id, payload: Buffer.concat([payload, random.bytes(random.pick([1, 4, 12, 300]))]) }],
    () => [{ id, payload: Buffer.from(`${random.pick(NAMES)}\0`) }],
    () => [{ id, payload: overwrite(payload, 0, word(random)) }],
    () => [{ id, payload: overwrite(payload, 0, word(random)) }],
    () => [{ id, payload: mutateBytes(random, payload) }],
    () => [{ id, payload: mutateBytes(random, payload) }],
    () => [nested(random, item)],
  ];
  const changed = goesDown
    ? [{ id, payload: mutateAttributes(random, payload, INNER_HEADERS) }]
    : random.pick(changes)();
  return bytesOf(header, items.toSpliced(items.indexOf(item), 1, ...changed));
}

const ODD_WORDS = [...NAMES, ...EDGES, ...'{}[]()"\'\\$@*&!|:;,.-/=#\n\t\0\u2028\ud800', '-1', '1e999', '9'.repeat(40)];
const tokensOf = (text) => text.match(/[\w-]+|\s+|[^]/g) ?? [];

/** One change to the words of a text. `others` are texts to borrow from. */
function mutateText(random, text, others) {
  const tokens = tokensOf(text);
  const filled = tokens.flatMap((token, n) => (token.trim() ? [n] : []));
  const at = random.pick(filled) ?? 0;
  const count = 1 + random.below(6);
  const borrowed = () => {
    const theirs = tokensOf(random.pick(others));
    return theirs.splice(random.below(theirs.length), random.pick([1, count]));
  };
  const span = tokens.slice(at, at + count).join('');
  const [removed, ...added] = random.pick([
    () => [1, random.pick(ODD_WORDS)],
    () => [1, random.pick(NAMES)],
    () => [0, random.pick(ODD_WORDS)],
    () => [1, tokens[random.pick(filled)]],
    () => [1, ...borrowed()],
    () => [0, ...borrowed(), ' '],
    () => [count],
    () => [random.oneIn(3) ? Infinity : 1],
    () => [0, span.repeat(random.oneIn(60) ? 5000 : count)],
  ])();
  return tokens.toSpliced(at, removed, ...added).join('');
}

function placesIn(value, path = [], places = []) {
  if (typeof value !== 'object' || value === null || path.length > 20) return places;
  for (const [key, item] of Object.entries(value)) {
    places.push({ path: [...path, key], item });
    placesIn(item, [...path, key], places);
  }
  return places;
}

/** A copy in which the entry at the path has given way to `entries`. Each key is an own one, as from `JSON.parse`. */
function replaced(value, [key, ...rest], entries) {
  const next = Object.entries(value).flatMap(([own, item]) => {
    if (own !== key) return [[own, item]];
    return rest.length === 0 ? entries : [[own, replaced(item, rest, entries)]];
  });
  return Array.isArray(value) ? next.map(([, item]) => item) : Object.fromEntries(next);
}

const ODD_VALUES = [null, true, false, '', [], {}, [null], [[]], [{}], -1, 0.5, 2 ** 53, 1e300, ...EDGES, ...NAMES];

/** One change to plain data, which stays what JSON can hold. */
function mutateValue(random, value) {
  const places = placesIn(value);
  if (places.length === 0) return random.pick(ODD_VALUES);
  const [{ path, item }, other] = [random.pick(places), random.pick(places)];
  const key = path.at(-1);
  const deep = () =>
    Array.from({ length: 5000 }).reduce((inner) => (Array.isArray(item) ? [inner] : { [key]: inner }), item);
  const entries = random.pick([
    () => [],
    () => [[key, random.pick(ODD_VALUES)]],
    () => [[key, random.pick(ODD_VALUES)]],
    () => [[key, other.item]],
    () => [[key, random.oneIn(20) ? deep() : [item]]],
    () => [[key, typeof item === 'string' ? mutateText(random, item, [item]) : random.pick(NAMES)]],
    () => [[random.pick([other.path.at(-1), random.pick(NAMES)]), item]],
    () => [
      [key, item],
      [other.path.at(-1), other.item],
    ],
    () => [
      [key, item],
      ['__proto__', { polluted: true }],
    ],
  ])();
  return replaced(value, path, entries);
}

module.exports = { mutateAttributes, mutateBytes, mutateText, mutateValue };
