/**
 * For the tests of programs that use nlkit: stand-ins for the kernel, and throwaway namespaces.
 *
 * @module nlkit/testing
 */
export { type FakeKernel, fakeKernel, type FakeKernelOptions } from './fake/kernel';
export type { ErrorRule, FaultKind, FaultPlan, FaultRule } from './fault-plan';
export { type FaultInjector, injectFaults } from './faults';
export { type TestNamespace, withNamespace } from './namespace';
export { record, type RecordOptions } from './record';
export { type Replay, replay } from './replay';
export {
  type Script,
  type ScriptedAnswer,
  type ScriptedMessage,
  type ScriptedRequest,
  type ScriptedTransport,
  scriptedTransport,
  type ScriptStep,
} from './scripted';
export type { StandInTransport } from './stand-in';
