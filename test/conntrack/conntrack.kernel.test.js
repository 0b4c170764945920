'use strict';

const dgram = require('node:dgram');
const { once } = require('node:events');
const fs = require('node:fs');
const { Conntrack } = require('nlkit');
const { internal } = require('../support/internal');
const { writeDump } = internal('conntrack/filter');
const { IPCTNL_MSG_CT } = internal('conntrack/constants');
const { entry: reply, typeOf } = internal('conntrack/schema');
const { expectNothingUnknown, ip, needs, nft, run } = require('../support');

const tool = (line) => run('conntrack', line.split(' '));
const listed = () => ['ipv4', 'ipv6'].flatMap((family) => tool(`-L -f ${family}`).split('\n')).filter(Boolean);
const tuple = (sport, rest) => ({ src: '192.0.2.1', dst: '198.51.100.1', sport, dport: 53, ...rest });
const udp = (sport, rest) => ({ protocol: 'udp', orig: tuple(sport), timeout: 600, ...rest });
const ports = (entries) => entries.map((entry) => entry.orig.sport).sort();

needs('conntrack').describe('Conntrack', () => {
  let ct;
  beforeEach(() => {
    ct = new Conntrack();
  });
  afterEach(async () => {
    await ct.close();
    tool('-F');
  });

  test('reads what conntrack adds', async () => {
    tool(
      '-I -p tcp -s 192.0.2.1 -d 198.51.100.1 --sport 1000 --dport 443 --state ESTABLISHED -t 600 -u SEEN_REPLY,ASSURED -m 4026531841 -w 258',
    );
    tool('-I -p icmpv6 -s 2001:db8::1 -d 2001:db8::2 --icmpv6-type 128 --icmpv6-code 0 --icmpv6-id 258 -t 600');
    const [tcp] = await ct.list({ protocol: 'tcp' });
    expect(tcp).toMatchObject({
      family: 'inet',
      protocol: 'tcp',
      mark: 0xf0000001,
      zone: 258,
      status: ['seen_reply', 'assured', 'confirmed'],
      tcp: { state: 'established' },
    });
    expect(tcp.orig).toStrictEqual({ src: '192.0.2.1', dst: '198.51.100.1', sport: 1000, dport: 443 });
    expect(tcp.reply).toStrictEqual({ src: '198.51.100.1', dst: '192.0.2.1', sport: 443, dport: 1000 });
    expectNothingUnknown(tcp);
    expect(tool('-L -p tcp -o id')).toContain(`id=${tcp.id}`);
    expect(await ct.get({ protocol: 6, reply: tcp.reply, zone: 258 })).toMatchObject({ id: tcp.id });
    const [icmp] = await ct.list({ family: 'inet6' });
    expect(icmp.orig).toStrictEqual({ src: '2001:db8::1', dst: '2001:db8::2', type: 128, code: 0, id: 258 });
  });

  test('conntrack reads what it adds and sets', async () => {
    const key = { protocol: 'tcp', orig: tuple(1000), zone: 258 };
    await ct.add({ ...key, timeout: 600, mark: 0x105, status: ['seen_reply'], tcp: { state: 'syn_recv' } });
    await ct.add({
      protocol: 'icmp',
      orig: { src: '192.0.2.1', dst: '192.0.2.2', type: 8, code: 0, id: 7 },
      timeout: 60,
    });
    expect(tool('-L -p tcp')).toMatch(
      /SYN_RECV src=192.0.2.1 dst=198.51.100.1 sport=1000 dport=53 src=198.51.100.1 dst=192.0.2.1 sport=53 dport=1000 mark=261 .*zone=258/,
    );
    expect(tool('-L -p icmp')).toMatch(/type=8 code=0 id=7 .* src=192.0.2.2 dst=192.0.2.1 type=0 code=0 id=7/);
    await ct.set(key, {
      mark: { value: 2, mask: 0xff },
      status: ['assured'],
      timeout: 9999,
      tcp: { state: 'established' },
    });
    expect(tool('-L -p tcp')).toMatch(/ 9\d\d\d ESTABLISHED .*\[ASSURED\] mark=258 /);
    await ct.del(key);
    expect(tool('-L -p tcp')).toBe('');
  });

  test('says what exists and what does not', async () => {
    await ct.add(udp(1));
    await expect(ct.add(udp(1))).rejects.toThrow(/^conntrack.add udp 192.0.2.1 1 > 198.51.100.1 53: EEXIST/);
    for (const call of [() => ct.get(udp(2)), () => ct.del(udp(2)), () => ct.set(udp(2), { mark: 1 })]) {
      await expect(call()).rejects.toMatchObject({ code: 'ENOENT' });
    }
    const { id } = await ct.get(udp(1));
    await expect(ct.del(udp(1, { id: (id ^ 1) >>> 0 }))).rejects.toMatchObject({ code: 'ENOENT' });
    expect(listed()).toHaveLength(1);
  });

  test('a listed entry can be deleted and added again, with its NAT', async () => {
    nft('add table ip t; add chain ip t c { type nat hook output priority 0; }');
    tool(
      '-I -p tcp -s 192.0.2.1 -d 198.51.100.1 --sport 1 --dport 2 --state ESTABLISHED -t 600 -u ASSURED,SEEN_REPLY --src-nat 192.0.2.9:99 --dst-nat 198.51.100.9:88',
    );
    tool('-I -p udp -s 2001:db8::1 -d 2001:db8::2 --sport 3 --dport 4 -t 600 --orig-zone 5');
    const stable = async () =>
      (await ct.list()).map((entry) => ({ ...entry, id: 0, timeout: 0 })).sort((a, b) => a.orig.sport - b.orig.sport);
    const [before, entries] = [await stable(), await ct.list()];
    expect(before[0].status).toEqual(expect.arrayContaining(['src_nat', 'dst_nat']));
    expect(before[1].orig.zone).toBe(5);
    expect(await ct.delMany(entries)).toBe(2);
    expect(listed()).toEqual([]);
    expect(await ct.addMany(entries)).toBe(2);
    expect(await stable()).toEqual(before);
    nft('flush ruleset');
  });

  const POPULATION = [
    udp(1, { mark: 0x15 }),
    udp(2, { mark: 0x25, zone: 7 }),
    udp(3, { protocol: 'tcp', tcp: { state: 'established' }, status: ['assured'] }),
    udp(4, { orig: tuple(4, { src: '192.0.2.200', dport: 54 }) }),
    udp(5, { orig: tuple(5, { src: '2001:db8::1', dst: '2001:db8:1::1' }) }),
  ];

  test.each([
    [{ mark: 0x15 }, [1]],
    [{ mark: 0 }, [3, 4, 5]],
    [{ mark: { value: 5, mask: 0xf } }, [1, 2]],
    [{ zone: 7 }, [2]],
    [{ zone: 0 }, [1, 3, 4, 5]],
    [{ family: 'inet6' }, [5]],
    [{ protocol: 'udp' }, [1, 2, 4, 5]],
    [{ protocol: 17, orig: { dport: 53 } }, [1, 2, 5]],
    [{ orig: { dport: 54 } }, [4]],
    [{ orig: { src: '192.0.2.128/25' } }, [4]],
    [{ orig: { src: '192.0.2.1' }, protocol: 'tcp' }, [3]],
    [{ orig: { src: '2001:DB8::1' } }, [5]],
    [{ reply: { src: '2001:db8::/32' } }, [5]],
    [{ reply: { dst: '192.0.2.200' } }, [4]],
    [{ family: 'inet', orig: { src: '2001:db8::1' } }, []],
    [{ status: ['assured'], tcp: { state: 'established' } }, [3]],
    [{ all: true }, [1, 2, 3, 4, 5]],
  ])('lists and flushes exactly what matches %j', async (filter, expected) => {
    await ct.addMany(POPULATION);
    expect(ports(await ct.list(filter.all ? {} : filter))).toEqual(expected);
    expect(await ct.flush(filter)).toBe(expected.length);
    expect(ports(await ct.list())).toEqual([1, 2, 3, 4, 5].filter((port) => !expected.includes(port)));
  });

  test.each([
    ['del', undefined, /expected an object/],
    ['del', { protocol: 'udp' }, /orig: is required/],
    ['del', { orig: tuple(1) }, /protocol: is required/],
    ['del', { protocol: 'udp', orig: {} }, /orig.src: is required/],
    ['del', { protocol: 'udp', orig: tuple(undefined) }, /orig.sport: is required/],
    ['del', { protocol: 'udp', orig: tuple(1), zoen: 1 }, /unknown key 'zoen'/],
    ['del', { protocol: 'esp', orig: tuple(1) }, /orig.sport: protocol esp has no such field/],
    ['flush', {}, /all: true/],
    ['flush', { mark: undefined }, /mark: .*widen/],
    ['flush', { mark: { value: 1 } }, /mark.mask: is required/],
    ['flush', { orig: { src: undefined } }, /orig.src: .*widen/],
    ['flush', { orig: { source: '192.0.2.1' } }, /orig: unknown key 'source'/],
    ['add', udp(2, { timeout: undefined }), /timeout: is required/],
    ['add', udp(2, { orig: tuple(2, { dst: '2001:db8::1' }) }), /orig.dst: expected an IPv4 address/],
  ])('%s(%j) is a TypeError and changes nothing', async (verb, input, message) => {
    await ct.add(udp(1));
    const error = await ct[verb](input).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toMatch(message);
    expect(await ct.list()).toHaveLength(1);
  });

  test('the kernel itself selects by mark, address and port', async () => {
    await ct.addMany(POPULATION);
    const dump = { name: 'dump', type: typeOf(IPCTNL_MSG_CT.GET), request: { write: writeDump }, reply };
    const sent = async (filter) => ports(await ct.engine.list(dump, { family: 'inet', ...filter }));
    expect(await sent({ mark: 0x15 })).toEqual([1]);
    expect(await sent({ reply: { dst: '192.0.2.200' } })).toEqual([4]);
    expect(await sent({ protocol: 'udp', orig: { dport: 53 } })).toEqual([1, 2]);
  });

  test('streams and flushes 3,000 entries, and counts them as conntrack does', async () => {
    await ct.addMany(Array.from({ length: 3000 }, (_, i) => udp(i + 1)));
    const seen = new Set();
    for await (const entry of ct.stream()) seen.add(entry.orig.sport);
    expect(seen.size).toBe(3000);
    const stats = await ct.stats();
    expect(stats.entries).toBe(Number(tool('-C')));
    const cpus = [...tool('-S').matchAll(/cpu=(\d+)\s+found=(\d+) invalid=(\d+) insert=(\d+)/g)];
    expect(stats.cpus.map(({ cpu, found, invalid, insert }) => [cpu, found, invalid, insert])).toEqual(
      cpus.map((row) => row.slice(1).map(Number)),
    );
    expect(await ct.flush((entry) => entry.orig.sport > 10)).toBe(2990);
    expect(listed()).toHaveLength(10);
  });

  test('counts real packets, and resets the counters', async () => {
    for (const name of ['acct', 'timestamp']) fs.writeFileSync(`/proc/sys/net/netfilter/nf_conntrack_${name}`, '1');
    ip('addr add 192.0.2.1/32 dev lo');
    nft('add table ip t; add chain ip t c { type filter hook output priority 0; }; add rule ip t c ct mark set 9');
    const socket = dgram.createSocket('udp4').bind(4000, '192.0.2.1');
    const start = Date.now();
    socket.send(Buffer.alloc(100), 4000, '192.0.2.1');
    await once(socket, 'message');
    socket.close();
    nft('flush ruleset');
    const [entry] = await ct.list({ mark: 9 });
    expect(tool('-L')).toContain('packets=1 bytes=128');
    expect(entry.origCounters).toEqual({ packets: 1, bytes: 128 });
    expect(entry.startTime).toBeGreaterThanOrEqual(start);
    expect(entry.startTime).toBeLessThanOrEqual(Date.now());
    expect((await ct.resetCounters(entry, { bigint: true })).origCounters).toEqual({ packets: 1n, bytes: 128n });
    expect((await ct.get(entry)).origCounters).toEqual({ packets: 0, bytes: 0 });
  });

  test('watches what conntrack does, by filter and action', async () => {
    const [all, ends] = [ct.watch({ orig: { sport: 1 } }), ct.watch({ action: 'del' })];
    const flow = (sport) => `-p udp -s 192.0.2.1 -d 198.51.100.1 --sport ${sport} --dport 53`;
    for (const line of [`-I ${flow(2)} -t 60`, `-I ${flow(1)} -t 60`, `-U ${flow(1)} -m 3`, `-D ${flow(1)}`])
      tool(line);
    for (const [action, fields] of [['new'], ['update', { mark: 3 }], ['del']]) {
      expect((await all.next()).value).toMatchObject({
        type: 'conntrack',
        action,
        value: { protocol: 'udp', orig: tuple(1), ...fields },
      });
    }
    expect((await ends.next()).value.action).toBe('del');
    expect(() => ct.watch({ action: 'dle' })).toThrow(/^conntrack.watch: action: unknown action 'dle'/);
  });
});
