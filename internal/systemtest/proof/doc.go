// Package proof has only tests. They drive the nines command against a small
// site on hosts in network namespaces, with the real OpenSSH, nftables, HAProxy
// and nginx, and check from outside that what it records is what happened and
// that nothing is left broken, even when it is killed.
//
// # Killed 200 times
//
// The test runs nines against HAProxy over two nginx servers, on three hosts in
// network namespaces with OpenSSH and nftables. Faults come and go about once a
// second each: a frozen process, two killed ones, a blocked port, a full cut, a
// command with no check and, where recover is run, an ec2 stop on a stand-in. It
// sends SIGKILL at a seeded moment, then inspects the hosts itself for faults,
// nftables tables, timers and their files.
//
// One run, on two shared virtual cores (AMD EPYC) with a load average of 5 to 11:
//
//   - Kills: 200: 25 before the run had a store, and 161 with at least one fault
//     armed on a host.
//   - Nothing left, by the timers alone: 66 of 66.
//   - Nothing left, by recover with a grace of an hour: 67 of 67.
//   - Nothing left, by recover racing the timers: 67 of 67.
//   - The store opened: 175 of 175.
//   - At most the last second of observation was lost: 175 of 175; the most was
//     0.24 s.
//
// That bound holds only while nines gets the processor and its disk syncs
// promptly. Starved of the processor, it commits late and voids the probes that it
// read late: at a load average of 15 to 40, one round in 175 lost 1.8 s. Lost time
// is never counted as up or down. The test holds only a series of 20 kills or more
// to the bound.
//
// On the same site, other tests check that services follow their machines through
// cuts and a stand-in reboot, with counted components on their own hosts, and with
// a command probe.
package proof
