'use strict';

const { settled } = require('./compare');

/** A link without what follows from the carrier, from traffic and STP, or from the other ports of its master. */
function configurationOf({ inet6, ...link }) {
  const { qdisc, tsoMaxSize, tsoMaxSegs, data, port, ...rest } = settled(link);
  const {
    ageingTime,
    activeSlave,
    fdbLearned,
    mcastQuerierState,
    topologyChange,
    topologyChangeDetected,
    ...settings
  } = data ?? {};
  const { state, mcastGroups, miiStatus, no, id, designatedPort, configPending, linkFailureCount, ...ofPort } =
    port ?? {};
  return { ...rest, data: settings, port: ofPort, token: inet6?.token, addrGenMode: inet6?.addrGenMode };
}

/** All that a refused change must leave as it was. */
async function stateOf(client) {
  const links = await client.link.list({}, { details: true });
  const entries = await client.fdb.list({ state: 'static' });
  const routes = await client.route.list({ family: 'inet' });
  return {
    links: Object.fromEntries(links.map((link) => [link.index, configurationOf(link)])),
    entries: entries.map((entry) => JSON.stringify(entry)).sort(),
    vlans: await client.bridgeVlan.list(),
    routes: routes.map(({ dst, dev }) => `${dst} ${dev}`),
  };
}

module.exports = { stateOf };
