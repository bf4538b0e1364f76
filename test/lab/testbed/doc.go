// Package testbed runs lab fabrics for end-to-end tests: it fails the test
// where the lab returns an error, cleans up, shows the logs after a failure,
// and compares the built binary's verdicts with what is expected.
//
// A test builds links first, then starts what it needs:
//
//	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}})
//	pe1, pe2 := bed.PEs[0], bed.PEs[1]
//	pe2.Host(t, 10, 12)
//	bed.StartFRR(t, nil)
//	bed.StartAgents(t)
//	pe1.Await(t, testbed.Healthy, "host 203.0.113.12")
package testbed
