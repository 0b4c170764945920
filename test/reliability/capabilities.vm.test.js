'use strict';

// @initial-namespaces
// The table of capabilities in docs/reliability.md, for the families that are modules or the whole machine's.

const { run } = require('../support');
const { IN_USER_NAMESPACE, WITHOUT_CAPABILITIES, expectOutcomes, outcomes } = require('./calls');

const watch = 'EPERM CAP_AUDIT_READ initial user namespace';
const country = 'EPERM CAP_NET_ADMIN initial user namespace';
const isLinux61 = require('node:os').release().startsWith('6.1.');
const machineWide = {
  ...outcomes('Ipvs', 'EPERM CAP_NET_ADMIN initial user namespace'),
  ...outcomes('Taskstats', 'EPERM CAP_NET_ADMIN initial user namespace'),
};
const WITH_DEVICE = ['sh', '-ec', 'ip link add wg0 type wireguard; exec "$@"', 'sh'];

beforeAll(() => run('modprobe', ['-a', 'wireguard', 'ip_vs']));
afterAll(() => run('ip', ['link', 'del', 'wg0']));

test('with no capability, each call names what it needs', () => {
  expectOutcomes([...WITH_DEVICE, ...WITHOUT_CAPABILITIES], {
    ...outcomes('Audit', 'EPERM CAP_AUDIT_CONTROL', { watch, send: 'EPERM CAP_AUDIT_WRITE' }),
    ...outcomes('WireGuard', 'EPERM CAP_NET_ADMIN'),
    ...outcomes('Wifi', 'EPERM CAP_NET_ADMIN', { list: 'works', watch: 'works', country }),
    ...outcomes('ProcessEvents', isLinux61 ? 'EPERM CAP_NET_ADMIN' : 'works'),
    ...machineWide,
  });
});

test('in a user namespace WireGuard works, and what takes privilege over the whole machine says so', () => {
  expectOutcomes([...IN_USER_NAMESPACE, ...WITH_DEVICE], {
    ...outcomes('Audit', 'ECONNREFUSED initial user namespace', { watch }),
    ...outcomes('WireGuard', 'works'),
    ...outcomes('Wifi', 'works', { country }),
    ...outcomes('ProcessEvents', 'ECONNREFUSED initial user namespace'),
    ...machineWide,
  });
});
