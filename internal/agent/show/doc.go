// Package show lists the agent's tables, filtered, in order and a page at a time.
//
// It reads copies and short runs of the view and the mirror, so that listing a
// large table never holds up a reply.
package show
