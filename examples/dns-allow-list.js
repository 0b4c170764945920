// Lets out DNS queries for the given domains and their subdomains, and drops all others.
// Usage: node dns-allow-list.js DOMAIN...
//
// It serves queue 53. While it is not running, no query gets out. Send it the queries, and close DNS over TCP, with:
//   nft add table inet dns
//   nft add chain inet dns output '{ type filter hook output priority filter; }'
//   nft add rule inet dns output udp dport 53 queue to 53
//   nft add rule inet dns output tcp dport 53 reject
// With iptables and ip6tables, the first rule is: -A OUTPUT -p udp --dport 53 -j NFQUEUE --queue-num 53
const { Nfqueue } = require('nlkit');

const QUEUE = 53;
const HEADER_SIZE = 12;
const MAX_LABEL = 63;

/** The labels of the name that a query asks for (RFC 1035), or `undefined` unless it has exactly one question. */
function labelsOf(query) {
  if (query.length <= HEADER_SIZE || query.readUInt16BE(4) !== 1) return undefined;
  const labels = [];
  for (let at = HEADER_SIZE; at < query.length && query[at] <= MAX_LABEL; at += 1 + query[at]) {
    if (query[at] === 0) return labels;
    labels.push(query.toString('latin1', at + 1, at + 1 + query[at]).toLowerCase());
  }
  return undefined;
}

// Names are compared label by label, since a label may hold a dot.
const isWithin = (labels, domain) => domain.every((label, index) => labels.at(index - domain.length) === label);

async function main(names) {
  const domains = names.map((name) => name.toLowerCase().replace(/\.$/, '').split('.'));
  const server = await new Nfqueue().serve({ queue: QUEUE, onError: console.error }, ({ payload, packet, uid }) => {
    const labels = packet.dataOffset === undefined ? undefined : labelsOf(payload.subarray(packet.dataOffset));
    if (labels && domains.some((domain) => isWithin(labels, domain))) return 'accept';
    console.log(`dropped ${labels ? JSON.stringify(labels.join('.')) : 'a malformed query'} from user ${uid}`);
    return 'drop';
  });
  console.log(`serving queue ${QUEUE}`);
  process.once('SIGINT', () => server.close());
  await server.closed;
}

main(process.argv.slice(2));
