'use strict';

const { Connection } = require('nlkit');

/**
 * What `fixtures/recording-v1.pcap` was recorded from, in an empty namespace. Its requests are spelled out in
 * little-endian bytes, so that the fixture stays valid whatever becomes of the typed clients.
 */
async function story(transport) {
  const raw = new Connection({ protocol: 'route', transport });
  const watch = raw.watch([7]);
  // blackhole 198.51.100.0/24
  const route = { type: 24, flags: 0x600, payload: Buffer.from('02180000fe0300060000000008000100c6336400', 'hex') };
  await raw.request(route);
  const again = await raw.request(route).catch((error) => error.code);
  const listed = await raw.request({ type: 26, flags: 0x300, payload: Buffer.from('02000000fe00000000000000', 'hex') });
  const { value: event } = await watch.next();
  await raw.close();
  const hex = ({ payload }) => payload.toString('hex');
  return { again, listed: listed.map(hex), event: hex(event) };
}

module.exports = { story };
