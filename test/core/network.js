'use strict';

const { ipBatch } = require('../support');

/** A veth pair that is up, with 192.0.2.1/24 on a0. */
function addGatewayLink() {
  ipBatch(['link add a0 type veth peer name a1', 'link set a0 up', 'link set a1 up', 'addr add 192.0.2.1/24 dev a0']);
}

const host = (i) => `10.${i >> 16}.${(i >> 8) & 255}.${i & 255}`;

/** Distinct host routes. */
function routes(count, fields = { gateway: '192.0.2.2' }) {
  return Array.from({ length: count }, (_, i) => ({ dst: `${host(i)}/32`, ...fields }));
}

module.exports = { addGatewayLink, host, routes };
