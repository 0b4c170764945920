// Serves the counters of links, qdiscs and nf_tables to Prometheus.
// Usage: node prometheus-exporter.js [PORT]
const http = require('node:http');
const { Nftables, Rtnetlink } = require('nlkit');

const ip = new Rtnetlink({ timeout: 5000 });
const fw = new Nftables({ timeout: 5000 });

const quote = (value) => `"${String(value).replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;

/** A counter for each field, with a sample for each `[labels, values]`. */
function counters(prefix, fields, samples) {
  return fields.flatMap((field) => {
    const name = `${prefix}_${field.replace(/[A-Z]/g, '_$&').toLowerCase()}_total`;
    const lines = samples.map(([labels, values]) => {
      const pairs = Object.entries(labels).map(([key, value]) => `${key}=${quote(value)}`);
      return `${name}{${pairs}} ${values[field]}`;
    });
    return [`# TYPE ${name} counter`, ...lines];
  });
}

async function metrics() {
  const options = { names: true, bigint: true };
  const links = (await ip.link.stats.list({}, options)).map((stats) => [{ device: stats.devName }, stats]);
  const qdiscs = (await ip.tc.qdisc.list({}, options)).map(({ devName, kind, parent, handle, stats }) => [
    { device: devName, kind, parent, handle },
    stats,
  ]);
  const named = (await fw.counter.list({}, options)).map(({ family, table, name, ...values }) => [
    { family, table, name },
    values,
  ]);
  return [
    ...counters('link', ['rxBytes', 'txBytes', 'rxPackets', 'txPackets', 'rxDropped', 'txDropped'], links),
    ...counters('qdisc', ['bytes', 'packets', 'drops', 'overlimits'], qdiscs),
    ...counters('nftables', ['bytes', 'packets'], named),
    '',
  ].join('\n');
}

const server = http.createServer((request, response) => {
  metrics().then(
    (text) => response.writeHead(200, { 'content-type': 'text/plain; version=0.0.4' }).end(text),
    (error) => response.writeHead(500).end(error.message),
  );
});
server.listen(Number(process.argv[2] ?? 9630), '127.0.0.1', () => console.log(`port ${server.address().port}`));
