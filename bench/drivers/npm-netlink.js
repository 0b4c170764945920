'use strict';

const { addressBytes } = require('../inputs');
const { drive, inTurn, inFlight } = require('./harness');

const { createRtNetlink, FlagsNew } = require(process.env.NLKIT_BENCH_NETLINK);
const socket = createRtNetlink();
const AF_INET = 2;
const MAIN = 254;
const patient = { timeout: 600_000 };
const getLink = async () => (await socket.getLink({}, { ifname: 'a0' }, patient)).length;

drive({
  addRoutes(count) {
    const header = { family: AF_INET, dstLen: 32, table: MAIN, protocol: 'BOOT', scope: 'UNIVERSE', type: 'UNICAST' };
    const gateway = Buffer.from([192, 0, 2, 2]);
    const routes = Array.from({ length: count }, (_, i) => ({ dst: Buffer.from(addressBytes(i)), gateway }));
    const options = { ...patient, flags: FlagsNew.CREATE | FlagsNew.EXCL };
    return () => inFlight(count, (i) => socket.newRoute(header, routes[i], options));
  },
  listRoutes: () => async () =>
    (await socket.getRoutes({ family: AF_INET }, {}, patient)).filter(({ data }) => data.table === MAIN).length,
  listLinks: () => async () => (await socket.getLinks({}, {}, patient)).length,
  getLinks: (count) => () => inTurn(count, getLink),
  delLinks: (count) => () => inTurn(count, (i) => socket.delLink({}, { ifname: `v${i}` }, patient)),
});
