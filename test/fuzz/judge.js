'use strict';

// What counts as a fault. Loading this file replaces three global constructors, so only the fuzzer's worker does.

const deliberate = new WeakSet();

// The engine and Node make their errors with the original constructors. So an error that came through these was meant.
for (const name of ['TypeError', 'RangeError', 'SyntaxError']) {
  globalThis[name] = new Proxy(globalThis[name], {
    construct(Original, args, target) {
      const error = Reflect.construct(Original, args, target);
      deliberate.add(error);
      return error;
    },
  });
}

/** The engine's and Node's words for a slip, which may have been copied into another error or into a result. */
const SLIP =
  /Cannot (read|set) propert|Cannot (convert|destructure|mix|use 'in')|is not (a function|iterable)|Maximum call stack|Invalid (array|string|typed array) length|outside (the|buffer) bounds|is out of range\. It must/;

/** A finding that is no error of the code under test. */
class Finding extends Error {}

function checkText(text) {
  if (SLIP.test(text)) throw new Finding(`a slip in disguise: ${text}`);
}

/** Whether the error is a refusal of the input: it has a code of ours or an errno, or was thrown on purpose. */
function isRefusal(error) {
  if (!(error instanceof Error) || error instanceof Finding || SLIP.test(error.message)) return false;
  if (error.name === 'BulkError') return error.failures.every((one) => isRefusal(one.error));
  return (
    /^(ERR_NETLINK_\w+|E[A-Z0-9]+|UNKNOWN)$/.test(error.code) || error.name === 'NetlinkError' || deliberate.has(error)
  );
}

/** Throws unless the value is plain data: no name in the input became a prototype, or fetched a method from one. */
function checkPlain(value) {
  for (const pending = [value]; pending.length > 0;) {
    const item = pending.pop();
    if (typeof item === 'function' || item === Object.prototype)
      throw new Finding('a result holds part of a prototype');
    if (typeof item !== 'object' || item === null || item instanceof Uint8Array) continue;
    if (!Array.isArray(item) && Object.getPrototypeOf(item) !== Object.prototype) {
      throw new Finding('a result has another prototype');
    }
    for (const inner of Object.values(item)) pending.push(inner);
  }
}

const SHARED = [Object.prototype, Array.prototype, Function.prototype, Object, Object.prototype.toString];
const countShared = () => SHARED.reduce((sum, one) => sum + Reflect.ownKeys(one).length, 0);
const sharedAtStart = countShared();

function checkPrototypes() {
  if (countShared() !== sharedAtStart) throw new Finding('a shared prototype was changed');
}

module.exports = { checkPlain, checkPrototypes, checkText, Finding, isRefusal };
