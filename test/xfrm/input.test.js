'use strict';

const { inspect } = require('node:util');
const { Xfrm } = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');
const { cValues, needs } = require('../support');
const { internal } = require('../support/internal');
const { ENDS, GCM } = require('./support');

const states = internal('xfrm/state-schema');
const policies = internal('xfrm/policy-schema');
const { encode } = internal('codec/type');
const { Describer } = internal('cli/decoders/messages');
const { encodeMessage } = internal('remote/answers');

const STATE = { ...ENDS, spi: 1, aead: GCM };
const POLICY = { src: '10.1.0.0/16', dst: '10.2.0.0/16', dir: 'out' };

let xfrm, transport;
beforeEach(() => (xfrm = new Xfrm({ transport: (transport = scriptedTransport([])) })));
afterEach(async () => {
  await xfrm.close();
  transport.assertDone();
});

needs('linux-source').test('the structs are laid out as in the header', () => {
  const layouts = {
    xfrm_selector: [internal('xfrm/selector').selector, { family: 'family', ifindex: 'dev', user: 'uid' }],
    xfrm_usersa_info: [states.stateInfo, { saddr: 'src', lft: 'lifetime', stats: 'errors', flags: 'flags' }],
    xfrm_usersa_id: [states.stateId, { proto: 'protocol' }],
    xfrm_userspi_info: [states.spiInfo, { min: 'min' }],
    xfrm_user_expire: [states.expireInfo, { hard: 'hard' }],
    xfrm_encap_tmpl: [states.encap, { encap_oa: 'originalAddress' }],
    xfrm_user_tmpl: [policies.template, { family: 'family', saddr: 'src', aalgos: 'authMask' }],
    xfrm_userpolicy_info: [policies.policyInfo, { lft: 'lifetime', flags: 'flags' }],
    xfrm_userpolicy_id: [policies.policyId, { dir: 'dir' }],
    xfrm_user_polexpire: [policies.policyExpireInfo, { hard: 'hard' }],
    xfrm_user_acquire: [internal('xfrm/acquire').acquireInfo, { sel: 'selector', policy: 'policy', seq: 'seq' }],
  };
  const ours = Object.fromEntries(
    Object.entries(layouts).flatMap(([name, [struct, members]]) => [
      [`sizeof(struct ${name})`, struct.size],
      ...Object.entries(members).map(([member, key]) => [`offsetof(struct ${name}, ${member})`, struct.offsetOf(key)]),
    ]),
  );
  expect(ours).toEqual(cValues(Object.keys(ours), { includes: ['linux/xfrm.h'], uapi: true }));
});

describe('bad input sends nothing, and names its cause', () => {
  test.each([
    [{ reqId: 1 }, /unknown key 'reqId'; did you mean 'reqid'/],
    [{ spi: undefined }, /spi: is required/],
    [{ spi: 0 }, /spi: expected at least 1/],
    [{ dst: '2001:db8::2' }, /dst: is inet6, but src is inet/],
    [{ family: 'inet6' }, /src: is inet, but family is inet6/],
    [{ src: '192.0.2.0/24' }, /src: expected an IP address/],
    [{ aead: { ...GCM, icvBits: undefined } }, /aead\.icvBits: is required/],
    [{ aead: { ...GCM, key: 'abc' } }, /aead\.key: expected bytes or pairs of hexadecimal digits/],
    [{ replayWindow: 4097 }, /replayWindow: expected at most 4096/],
    [{ replay: { seqHi: 1 } }, /replay\.seqHi: needs the flag 'esn'/],
    [{ replayWindow: 64, replay: { bitmap: 1 } }, /replay\.bitmap: expected an array of words/],
    [{ mark: 0x11, markMask: 0xf }, /mark: expected no bit outside markMask 0xf/],
    [{ outputMarkMask: 1 }, /outputMark: is required/],
    [{ encap: { type: 'espinudp', sport: 1 } }, /encap\.dport: is required/],
    [{ selector: { port: 1 } }, /selector: unknown key 'port'/],
    [{ lifetime: { hardBytes: -1 } }, /lifetime\.hardBytes: expected an integer/],
    [{ lifetime: { seconds: 1 } }, /lifetime: unknown key 'seconds'/],
    [{ larval: true }, /larval state/],
  ])('a state with %j', (fields, message) => expect(xfrm.state.add({ ...STATE, ...fields })).rejects.toThrow(message));

  test.each([
    [{ dir: undefined }, /dir: is required/],
    [{ dir: 'socket-in' }, /dir: only its socket/],
    [{ src: '10.0.0.0/33' }, /src: expected a prefix length from 0 to 32/],
    [{ type: 8 }, /type: needs the protocol 'icmp'/],
    [{ protocol: 'gre', greKey: 1, sport: 1 }, /greKey: cannot go with ports/],
    [{ dportMask: 1 }, /dportMask: needs dport/],
    [{ templates: [{ mode: 'tunnel' }] }, /templates\[0\]\.protocol: is required/],
    [{ templates: [{ ...ENDS, level: 'use' }] }, /templates\[0\]: unknown key 'level'/],
  ])('a policy with %j', (fields, message) =>
    expect(xfrm.policy.add({ ...POLICY, ...fields })).rejects.toThrow(message),
  );

  test('a missing value never widens a delete', async () => {
    await expect(xfrm.policy.del({ dir: 'out' })).rejects.toThrow(/needs src and dst, or index/);
    await expect(xfrm.policy.del({ dir: 'out', index: 0 })).rejects.toThrow(/index: expected at least 1/);
    await expect(xfrm.policy.del({ ...POLICY, dst: undefined })).rejects.toThrow(/dst: is required/);
    await expect(xfrm.state.del(ENDS)).rejects.toThrow(/spi: is required/);
    for (const part of [xfrm.state, xfrm.policy]) {
      await expect(part.flush({})).rejects.toThrow(/all: true/);
      await expect(part.flush({ reqid: undefined })).rejects.toThrow(/would widen the delete/);
    }
  });

  test('other calls', async () => {
    await expect(xfrm.state.set(STATE, { reqid: 2 })).rejects.toThrow(/^xfrm\.state\.set: unknown key 'reqid'/);
    await expect(xfrm.state.allocSpi({ ...ENDS, min: 0 })).rejects.toThrow(/min: expected at least 1/);
    await expect(xfrm.policy.setDefaults({ in: 3 })).rejects.toThrow(/in: expected at most 2/);
    expect(() => xfrm.watch(['states'])).toThrow(/did you mean 'state'/);
  });
});

describe('a key', () => {
  const bytes = Buffer.from(GCM.key, 'hex');

  test.each([GCM.key, `0x${GCM.key}`, GCM.key.slice(0, 16), bytes, [...bytes]].map((key) => [key]))(
    'is in no error, wherever it is put (%#)',
    async (key) => {
      const aead = { ...GCM, key };
      const calls = [
        ...['src', 'spi', 'mode', 'aead', 'lifetime', 'replay'].map((field) =>
          xfrm.state.add({ ...STATE, [field]: key }),
        ),
        xfrm.state.add({ ...STATE, aead: [aead] }),
        xfrm.state.add({ ...STATE, aead: { ...aead, icvBits: key } }),
        xfrm.state.add({ ...STATE, aead: { ...aead, key: `${key}!` } }),
        xfrm.state.add(STATE, { timeout: key }),
        xfrm.state.addMany({ ...STATE, aead }),
        xfrm.state.replaceMany([{ ...STATE, reqid: aead }]),
        xfrm.state.get({ ...STATE, reqid: key }),
        xfrm.state.set(STATE, { ifId: key }),
        xfrm.policy.addMany({ aead }),
      ];
      for (const { reason } of await Promise.allSettled(calls)) {
        expect(reason).toBeInstanceOf(Error);
        expect(inspect(reason, { depth: 9 })).not.toMatch(/a1 ?b2|161,\s+178/);
      }
    },
  );

  test('is decoded only with --secrets, and a policy always', () => {
    const describeOne = (type, payload, secrets) => {
      const datagram = encodeMessage({ type, flags: 1, seq: 1, port: 0, payload });
      return [...new Describer({ specs: [], hex: true, secrets }).describe(6, datagram)][0];
    };
    const state = encode(states.stateMessage, STATE);
    expect(describeOne(16, state)).toMatchObject({ name: 'XFRM_MSG_NEWSA', value: { withheld: state.length } });
    for (const type of [16, 26, 99]) expect(inspect(describeOne(type, state))).not.toContain('a1b2');
    expect(describeOne(16, state, true).value).toMatchObject(STATE);
    expect(describeOne(19, encode(policies.policyMessage, POLICY)).value).toMatchObject(POLICY);
  });
});
