// Package proof has only tests. They drive the nines command against a small
// site on hosts in network namespaces, with the real OpenSSH, nftables, HAProxy
// and nginx, and check from outside that what it records is what happened and
// that nothing is left broken, even when it is killed.
package proof
