'use strict';

// What a user does first, for an empty namespace. Prints one line of JSON.

module.exports = async function job({ Rtnetlink, NetlinkError, Genetlink, DecodeError }, codec) {
  const ip = new Rtnetlink();
  const watch = ip.watch(['addr']);
  await ip.link.add({ name: 'a0', kind: 'veth', peer: { name: 'a1' } });
  await ip.link.set('a0', { up: true });
  await ip.addr.add({ dev: 'a0', address: '192.0.2.1/24' });
  await ip.route.add({ dst: '198.51.100.0/24', gateway: '192.0.2.2' });
  let event;
  for await (event of watch) break;
  const refusal = await ip.link.get('missing').catch((error) => error);
  const inline = new Rtnetlink({ io: 'inline' });
  const genl = new Genetlink();
  const result = {
    event: event.value.address,
    gateway: (await inline.route.list({ dst: '198.51.100.0/24' }))[0].gateway,
    refusal: refusal instanceof NetlinkError && refusal.code,
    // The addon throws this one as a C++ exception.
    thrown: await (async () => new Rtnetlink({ netns: '/dev/null' }).link.list())().then(
      () => false,
      (error) => error instanceof Error,
    ),
    family: (await genl.family.get('nlctrl')).id,
    oneCopy: DecodeError === codec.DecodeError,
  };
  await Promise.all([ip.close(), inline.close(), genl.close()]);
  console.log(JSON.stringify(result));
};
