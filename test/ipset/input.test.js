'use strict';

const { Ipset } = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');
const { internal } = require('../support/internal');

const { IPSET_CMD, IPSET_ERR } = internal('ipset/constants');
const { explain } = internal('ipset/refusals');
const { setMessage, typeOf } = internal('ipset/wire');

/** Runs `use` on a client whose kernel is `answer`, and gives the requests that it sent. */
async function sentBy(use, answer = () => ({})) {
  const sent = [];
  const transport = scriptedTransport((request) => (sent.push(request), answer(request)));
  // The look-ups that a real kernel gets are part of what is tested.
  transport.readsBack = use.readsBack ?? false;
  const ipset = new Ipset({ transport });
  try {
    await use(ipset);
  } finally {
    await ipset.close();
  }
  return sent;
}

async function expectRefused(call, message) {
  const sent = await sentBy(async (ipset) => {
    const error = await call(ipset).catch((thrown) => thrown);
    expect(error).toMatchObject({ name: expect.stringMatching(/^(Type|Range)Error$/) });
    expect(error.message).toContain(message);
  });
  expect(sent).toEqual([]);
}

test.each([
  [{ type: 'hash:nett' }, "type: unknown set type 'hash:nett'; did you mean 'hash:net'"],
  [{ name: 'x'.repeat(32) }, 'name: expected a string of 1 to 31 bytes'],
  [{ maxelem: 5 }, "unknown key 'maxelem'"],
  [{ range: '1-2' }, 'range: is not an option of hash:ip'],
  [{ family: 'ipv4' }, "family: unknown family 'ipv4'"],
  [{ timeout: 2_147_484 }, 'timeout: expected at most 2147483'],
  [{ bucketSize: 3 }, 'bucketSize: expected an even number'],
  [{ netmask: 33 }, 'netmask: expected an integer from 1 to 32'],
  [{ netmask: 8, bitmask: '255.0.0.0' }, "either 'netmask' or 'bitmask'"],
  [{ bitmask: 'ffff::' }, 'bitmask: expected an IPv4 address'],
  [{ counters: 1 }, 'counters: expected true or false'],
  [{ type: 'bitmap:port' }, 'range: is required'],
  [{ type: 'bitmap:port', range: '9-1' }, 'range: expected a last port from 9'],
  [{ type: 'bitmap:ip', range: '10.0.0.0/24', family: 'inet6' }, 'holds only IPv4'],
  [{ type: 'list:set', forceadd: true }, 'forceadd: is not an option of list:set'],
])('a set with %j is refused', (fields, message) =>
  expectRefused((ipset) => ipset.set.add({ name: 's', type: 'hash:ip', ...fields }), message),
);

test.each([
  ['hash:ip', '::1', 'expected an IPv4 address'],
  ['hash:ip', 'localhost', 'expected an IPv4 address'],
  ['hash:ip', undefined, 'an element of hash:ip as text'],
  ['hash:ip', '10.0.0.9-10.0.0.1', 'starts with its lower end'],
  ['hash:ip', { value: '10.0.0.1', nomatch: true }, 'elements[0].nomatch: is not for the elements of hash:ip'],
  ['hash:ip', { value: '10.0.0.1', timeout: 2 ** 31 }, 'elements[0].timeout: expected at most 2147483'],
  ['hash:ip', { value: '10.0.0.1', comment: 'é'.repeat(128) }, 'comment: expected a string of 0 to 255 bytes'],
  ['hash:ip', { value: '10.0.0.1', skbmask: 1 }, "needs 'skbmark'"],
  ['hash:ip', { value: '10.0.0.1', skbprio: 5 }, "a class such as '1:10'"],
  ['hash:ip', { value: '10.0.0.1', timout: 5 }, "did you mean 'timeout'"],
  ['hash:net', '10.0.0.0/33', 'a prefix length from 0 to 32'],
  ['hash:ip,port', '10.0.0.1', 'the 2 parts of hash:ip,port'],
  ['hash:ip,port', '10.0.0.1,http', 'a port as a number'],
  ['hash:ip,port', '10.0.0.1,gre:5', 'takes only the port 0'],
  ['hash:ip,port', '10.0.0.1,icmpv6:ping', 'in a set of family inet'],
  ['hash:ip,port,ip', '10.0.0.1,80,10.0.0.0/8', 'a single address'],
  ['hash:ip,mac', { value: '10.0.0.1,02:00:00:00:00:01', comment: 'a' }, "created without 'comment'"],
  ['hash:mac', '02:00', '6 bytes'],
  ['list:set', { value: 'a', before: 'b', after: 'c' }, "either 'before' or 'after'"],
])('%s refuses the element %j', (type, element, message) =>
  expectRefused((ipset) => ipset.element.add({ name: 's', type }, [element]), message),
);

test('a range cannot be tested, and a member of a list cannot be moved', async () => {
  await expectRefused((ipset) => ipset.element.has({ name: 's', type: 'hash:ip' }, '10.0.0.0/8'), 'is a range');
  const list = { name: 's', type: 'list:set' };
  await expectRefused((ipset) => ipset.element.replace(list, [{ value: 'a', after: 'b' }]), 'is only for add');
});

test.each([undefined, '', {}, { all: true }])('the name %j never means every set', async (name) => {
  await expectRefused((ipset) => ipset.set.del(name), 'name: expected');
  await expectRefused((ipset) => ipset.set.flush(name), 'name: expected');
  await expectRefused((ipset) => ipset.element.list(name), 'name: expected');
});

describe('the revision of a new set', () => {
  /** Creates a set on a kernel that has these revisions of its type, and gives the one that was asked for. */
  async function revisionOn(oldest, newest, options) {
    const use = Object.assign((ipset) => ipset.set.add({ name: 's', type: 'hash:ip', ...options }), {
      readsBack: true,
    });
    // The attribute of the oldest revision is only ever read, so it is spelt out here.
    const minimum = Buffer.from(new Uint16Array([5, 10, 0, 0]).buffer).fill(oldest, 4, 5);
    const payload = Buffer.concat([setMessage.encode({ revision: newest }), minimum]);
    const sent = await sentBy(use, ({ type }) =>
      type === typeOf(IPSET_CMD.TYPE) ? { replies: [{ type, payload }] } : {},
    );
    return setMessage.decode(sent.at(-1).payload).revision;
  }

  test('is the newest that both sides know', async () => {
    expect([await revisionOn(0, 4), await revisionOn(0, 6), await revisionOn(2, 40)]).toEqual([4, 6, 6]);
  });

  test('must be one that both know, and that has the options', async () => {
    await expect(revisionOn(30, 40)).rejects.toThrow('EOPNOTSUPP: the kernel has hash:ip from revision 30 on');
    await expect(revisionOn(0, 5, { bitmask: '255.0.0.0' })).rejects.toThrow("this kernel's hash:ip has no 'bitmask'");
  });
});

test("each of ipset's error numbers has a code and a text of its own", () => {
  const methodOf = (name) => (/^BITMAP/.test(name) ? 'bitmap' : /^HASH|_PROTO$/.test(name) ? 'hash' : 'list');
  for (const [name, number] of Object.entries(IPSET_ERR)) {
    const { errno, text } = explain(number, IPSET_CMD.ADD, `${methodOf(name)}:any`);
    expect([name, errno < 200, text.includes(String(number))]).toEqual([name, true, false]);
  }
  expect(explain(4400, IPSET_CMD.ADD, 'hash:ip').text).toBe("ipset's error number 4400");
});
