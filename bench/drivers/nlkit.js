'use strict';

const { Rtnetlink } = require('nlkit');
const { drive, inTurn, inFlight, destination } = require('./harness');

const ip = new Rtnetlink({ io: process.env.NLKIT_BENCH_IO });

drive({
  addRoutes(count) {
    const route = (_, i) => ({ dst: `${destination(i).join('.')}/32`, gateway: '192.0.2.2' });
    // Through JSON, as input from a file or a socket would come: the strings are flat.
    const routes = JSON.parse(JSON.stringify(Array.from({ length: count }, route)));
    return () => ip.route.addMany(routes);
  },
  listRoutes: () => async () => (await ip.route.list({ family: 'inet' })).length,
  listLinks: () => async () => (await ip.link.list()).filter((link) => link.stats).length,
  getLinks: (count) => () => inTurn(count, () => ip.link.get('a0')),
  getLinksInFlight: (count) => () => inFlight(count, () => ip.link.get('a0')),
  delLinks: (count) => () => inTurn(count, (i) => ip.link.del(`v${i}`).then(() => true)),
});
