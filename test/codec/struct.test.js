'use strict';

const { execFileSync } = require('node:child_process');
const codec = require('nlkit/codec');
const { cValues, fc, skipUnless } = require('../support');

const { array, chars, hidden, overlay, readOnly, struct, u8, u16, u32, u64 } = codec;

const C_TYPES = {
  u8: 'uint8_t',
  s16: 'int16_t',
  u32: 'uint32_t',
  s64: 'int64_t',
  f32: 'float',
  f64: 'double',
  pointer: 'void*',
};

const { shape } = fc.letrec((tie) => ({
  shape: fc.record({
    packed: fc.boolean(),
    members: fc.array(
      fc.record({
        type: fc.oneof(
          { maxDepth: 2 },
          { arbitrary: fc.constantFrom(...Object.keys(C_TYPES)), weight: 4 },
          { arbitrary: tie('shape'), weight: 1 },
        ),
        count: fc.option(fc.integer({ min: 1, max: 3 }), { freq: 2, nil: undefined }),
      }),
      { minLength: 1, maxLength: 5 },
    ),
  }),
}));

function ours({ members, packed }) {
  const typeOf = ({ type, count }) => {
    const element = typeof type === 'string' ? codec[type] : ours(type);
    return count ? array(element, count) : element;
  };
  return struct(Object.fromEntries(members.map((member, i) => [`m${i}`, typeOf(member)])), { packed });
}

function inC({ members, packed }) {
  const line = ({ type, count }, i) =>
    `${typeof type === 'string' ? C_TYPES[type] : inC(type)} m${i}${count ? `[${count}]` : ''};`;
  return `struct ${packed ? '__attribute__((packed))' : ''} { ${members.map(line).join(' ')} }`;
}

const compilerTarget = execFileSync('gcc', ['-dumpmachine'], { encoding: 'utf8' });
const sameMachine = compilerTarget.startsWith({ x64: 'x86_64', arm64: 'aarch64' }[process.arch] ?? process.arch);

skipUnless(sameMachine, 'the compiler is for another machine').test('300 random structs are laid out as in C', () => {
  const shapes = fc.sample(shape, 300);
  const expected = {};
  shapes.map(ours).forEach((layout, n) => {
    expected[`sizeof(s${n})`] = layout.size;
    expected[`_Alignof(s${n})`] = layout.align;
    shapes[n].members.forEach((_, i) => (expected[`offsetof(s${n}, m${i})`] = layout.offsetOf(`m${i}`)));
  });
  const prelude = shapes.map((one, n) => `typedef ${inC(one)} s${n};`).join('\n');
  expect(expected).toEqual(cValues(Object.keys(expected), { prelude }));
});

test('padding and members that are left out are zero', () => {
  const layout = struct({ a: u8, b: codec.be32, c: u8, name: chars(3) });
  expect(layout.encode({ a: 0xff, b: 0x01020304, name: 'hi' }).toString('hex')).toBe(
    'ff000000' + '01020304' + '00686900',
  );
  expect(() => layout.encode({ name: 'abc' })).toThrow(/name: expected at most 2 bytes/);
});

test('a struct from an older or newer kernel is read as far as it is known and present', () => {
  const layout = struct({ a: u64, b: u64, c: u64 });
  const whole = layout.encode({ a: 1, b: 2, c: 3 });
  expect(layout.decode(whole.subarray(0, 20))).toStrictEqual({ a: 1n, b: 2n });
  expect(layout.decode(Buffer.concat([whole, whole]))).toStrictEqual({ a: 1n, b: 2n, c: 3n });
});

test('members can be hidden, read-only or laid over another', () => {
  const layout = struct({
    pad: hidden(u16),
    state: readOnly(u16),
    word: codec.be32,
    top: overlay('word', u8),
    end: u32,
  });
  expect(layout.size).toBe(12);
  expect(layout.decode(layout.encode({ state: 5, word: 1, top: 2 }))).toStrictEqual({
    state: 0,
    word: 0x02000001,
    top: 2,
    end: 0,
  });
  expect(() => layout.encode({ pad: 1 })).toThrow(/unknown key 'pad'/);
});

test('a member needs a fixed size, and a name that objects do not already have', () => {
  expect(() => struct({ name: codec.string })).toThrow(/fixed size/);
  expect(() => struct({ ['__proto__']: u8 })).toThrow(/cannot be the name/);
});
