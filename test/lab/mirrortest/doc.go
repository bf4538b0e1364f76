// Package mirrortest is what the host and guest tests of package netlinkfib
// share: a running mirror in a fresh namespace, its comparison with a fresh
// dump, and seeded random changes to the kernel.
package mirrortest
