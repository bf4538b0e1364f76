// Package fleet asks the agents of other PEs, and merges what they say.
//
// The members are the PEs that BGP shows, so there is no list, no leader and no shared state. A [Fleet] finds
// them, connects to them and accepts their connections; what travels over those is the agent's HTTP API, which
// this package does not know. [Gather] asks many members at once, and the functions that take its answers are pure.
package fleet
