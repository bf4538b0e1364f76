// Package labtest is what tests against the real kernel share: preconditions,
// namespaces, waiting, and the built binary. It imports no package of the
// product, so any test can use it.
//
// A test whose precondition is not met is skipped, unless the environment has
// CI=true: then it fails.
package labtest
