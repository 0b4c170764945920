/**
 * For the tests of programs that use nlkit: stand-ins for the kernel, and throwaway namespaces.
 *
 * @module nlkit/testing
 */
export type { ErrorRule, FaultKind, FaultPlan, FaultRule } from './fault-plan';
export { type FaultInjector, injectFaults } from './faults';
