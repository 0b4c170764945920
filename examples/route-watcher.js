// Prints the routes of the main table, and then each change, even those that the kernel does not announce.
// Usage: node route-watcher.js
const { NetworkCache } = require('nlkit');

async function main() {
  const cache = await NetworkCache.open({ objects: ['link', 'route'], tables: ['main'] });
  const describe = ({ dst, gateway, dev, flags }) =>
    [dst, gateway && `via ${gateway}`, dev && `dev ${cache.link.get(dev)?.name ?? dev}`, ...flags]
      .filter(Boolean)
      .join(' ');

  for (const route of cache.route.list()) console.log('=', describe(route));
  cache.on('change', ({ type, before, after }) => {
    if (type === 'route') console.log(before ? (after ? '~' : '-') : '+', describe(after ?? before));
  });
  process.once('SIGINT', () => cache.close());
}

main();
