// A short tour. `npm start` runs it in a throwaway network namespace.
const { Rtnetlink } = require('nlkit');

async function main() {
  const ip = new Rtnetlink();
  const watch = ip.watch(['addr']);

  await ip.link.add({ name: 'tour0', kind: 'veth', peer: { name: 'tour1' } });
  await ip.link.set('tour0', { up: true });
  await ip.link.set('tour1', { up: true });
  const { name, index, mtu, address } = await ip.link.get('tour0');
  console.log('link:', { name, index, mtu, address });

  await ip.addr.add({ dev: 'tour0', address: '192.0.2.1/24' });
  for await (const event of watch) {
    if (event.type !== 'addr' || event.value.family !== 'inet') continue;
    console.log('event:', event.action, event.value.address);
    break;
  }

  function* routes() {
    for (let i = 0; i < 100_000; i++) yield { dst: `10.${i >> 16}.${(i >> 8) & 255}.${i & 255}`, gateway: '192.0.2.2' };
  }
  console.time('added 100,000 routes');
  await ip.route.addMany(routes());
  console.timeEnd('added 100,000 routes');

  console.time('listed them');
  const listed = await ip.route.list({ gateway: '192.0.2.2' });
  console.timeEnd('listed them');
  console.log(`the first of ${listed.length}:`, listed[0]);

  await ip.route.add({ dst: '198.51.100.0/24', gateway: '203.0.113.1' }).catch((error) => console.log(error.message));

  await ip.link.del('tour0');
  await ip.close();
}

main();
