'use strict';

// Walks the fields of links, with the whole link compared after each change.

const { Rtnetlink } = require('nlkit');
const { internal } = require('../../support/internal');
const { linkKinds, portKinds } = internal('route/link/kinds');
const { walkFields } = require('../../support');
const { settled } = require('./compare');

const NAME = 'walked';

/** Gives the file's tests a client, as `shared.client`, once `prepare` has run. */
function useClient(prepare = () => {}) {
  const shared = {};
  beforeAll(async () => {
    shared.client = new Rtnetlink();
    await prepare(shared.client);
  });
  afterAll(() => shared.client.close());
  return shared;
}

/** The fields of one nest of a link, beside the link's other fields, whose names get the prefix `link.`. */
async function readNest(client, device, nest) {
  const { [nest]: settings, inet6, ...link } = settled(await client.link.get(device, { details: true }));
  // The kernel works these out from the lower device and the headers.
  const { headroom, tailroom, maxMtu, tsoMaxSize, tsoMaxSegs, ...own } = link;
  return { ...Object.fromEntries(Object.entries(own).map(([key, value]) => [`link.${key}`, value])), ...settings };
}

/** Walks `data`. `link` has the other fields to make the link with, and the rest is as for `walkFields`. */
function walkData(shared, kind, { link, ...walk }) {
  walkFields(kind, {
    table: linkKinds.get(kind).table,
    create: (data) => shared.client.link.add({ name: NAME, kind, mtu: 1300, data, ...link }),
    change: (data) => shared.client.link.set(NAME, { data }),
    read: () => readNest(shared.client, NAME, 'data'),
    remove: () => shared.client.link.del(NAME),
    ...walk,
  });
}

/** Walks `port` of the link `device`, which is put in `master` afresh for each field. */
function walkPort(shared, kind, { device, master, up, ...walk }) {
  walkFields(`a port of a ${kind}`, {
    table: portKinds.get(kind).table,
    create: (port) => shared.client.link.set(device, { master, port, up }),
    change: (port) => shared.client.link.set(device, { port }),
    read: () => readNest(shared.client, device, 'port'),
    remove: () => shared.client.link.set(device, { master: null }),
    ...walk,
  });
}

/** A sample that turns each of these settings on. */
const turnedOn = (...keys) => Object.fromEntries(keys.map((key) => [key, [undefined, true]]));

/** A sample that turns each of these settings from `initial` to its opposite. */
const flipped = (initial, ...keys) => Object.fromEntries(keys.map((key) => [key, [initial, !initial]]));

module.exports = { flipped, NAME, readNest, turnedOn, useClient, walkData, walkPort };
