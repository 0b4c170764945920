'use strict';

const { sysctl } = require('nlkit');
const { addNamespace, countDescriptors, ip, resetNamespace, run, sh } = require('../support');

afterEach(resetNamespace);

const inside = (netns, path) => run('ip', ['netns', 'exec', netns, 'cat', `/proc/sys/net/${path}`]).trim();

test('a setting of another namespace is written and read there, and not here', async () => {
  const netns = addNamespace();
  const here = sh('cat /proc/sys/net/ipv4/ip_default_ttl').trim();
  await sysctl.set('net.ipv4.ip_default_ttl', 17, { netns });
  expect(inside(netns, 'ipv4/ip_default_ttl')).toBe('17');
  expect(await sysctl.get('net.ipv4.ip_default_ttl', { netns })).toBe('17');
  expect(await sysctl.get('net.ipv4.ip_default_ttl')).toBe(here);
});

test.each([
  [['net', 'ipv4', 'conf', 'eth0.10', 'forwarding']],
  ['net.ipv4.conf.eth0/10.forwarding'],
  ['net/ipv4/conf/eth0.10/forwarding'],
])('%j names a device that has a dot', async (name) => {
  ip('link add eth0.10 type bridge');
  for (const value of [true, false]) {
    await sysctl.set(name, value);
    expect(sh('cat /proc/sys/net/ipv4/conf/eth0.10/forwarding')).toBe(`${Number(value)}\n`);
  }
});

test('a list of numbers is written whole', async () => {
  const netns = addNamespace();
  await sysctl.set('net.ipv4.ip_local_port_range', [2000, 3000], { netns });
  expect(await sysctl.get('net.ipv4.ip_local_port_range', { netns })).toBe('2000\t3000');
});

test.each([
  ['kernel.hostname', 'x', {}],
  ['net', 1, {}],
  [['net', '..', 'kernel', 'hostname'], 'x', {}],
  [['net', 'ipv4/../../kernel', 'hostname'], 'x', {}],
  ['net.//.kernel.hostname', 'x', {}],
  ['net.ipv4.ip_forward', undefined, {}],
  ['net.ipv4.ip_forward', 0.5, {}],
  ['net.ipv4.ip_forward', 1, { netns: '' }],
  ['net.ipv4.ip_forward', 1, { nents: 'x' }],
])('set(%j, %j, %j) is a TypeError', async (name, value, options) => {
  await expect(sysctl.set(name, value, options)).rejects.toThrow(TypeError);
});

test('a refusal names the setting and its cause, and leaves no descriptor open', async () => {
  const netns = addNamespace();
  const before = countDescriptors();
  await expect(sysctl.get('net.ipv4.ip_froward', { netns })).rejects.toThrow(/net.ipv4.ip_froward: ENOENT.*no such/);
  await expect(sysctl.set('net.ipv4.ip_default_ttl', 0, { netns })).rejects.toMatchObject({ code: 'EINVAL' });
  await expect(sysctl.set('net.ipv4.ip_default_ttl', [9, 9], { netns })).rejects.toThrow(/no more numbers than 1/);
  await expect(sysctl.get('net.ipv4', { netns })).rejects.toMatchObject({ code: 'EISDIR' });
  expect(countDescriptors()).toBe(before);
});
