'use strict';

const { decode } = require('nlkit/codec');
const { internal } = require('../support/internal');
const { genericDialect } = internal('cli/decoders/generic');
const { nlctrl } = internal('genl/controller');
const { ethtool } = internal('genl/ethtool/family');
const { ipvs } = internal('genl/ipvs/family');
const { taskstats } = internal('genl/taskstats/family');
const { wireguard } = internal('genl/wireguard/family');

function message(type, definition, operation, value) {
  const { id, request } = definition.commands.get(operation);
  return { type, seq: 1, payload: Buffer.concat([Buffer.of(id, 1, 0, 0), request.encode(value)]) };
}

test.each([
  ['ethtool setChannels', ethtool, { dev: 2, rx: 4 }, false],
  ['IPVS newService', ipvs, { service: { protocol: 'tcp', address: '2001:db8::1', port: 80 } }, false],
  ['TASKSTATS get', taskstats, { pid: 1 }, false],
  ['wireguard setDevice', wireguard, { dev: 2, listenPort: 53 }, true],
])('a capture has %s by name, once it has given the id', (name, definition, value, secret) => {
  const dialect = genericDialect([]);
  dialect(message(16, nlctrl, 'getFamily', { id: 40, name: definition.name }), false);
  const request = message(40, definition, name.split(' ')[1], value);
  const reading = dialect(request, true);
  expect(reading).toMatchObject({ name, secret });
  expect(decode(reading.decoders[0], request.payload.subarray(reading.skip))).toMatchObject(value);
});
