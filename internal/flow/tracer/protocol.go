package tracer

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// The protocol is a line of JSON for each request, and one for its response. A
// connection has at most one session, which ends with it.
const (
	protocolVersion = 1
	maxRequest      = 16 << 10
	maxResponse     = 1 << 20
)

type operation string

const (
	opCheck   operation = "check"
	opResolve operation = "resolve"
	opArm     operation = "arm"
	opSend    operation = "send"
	opReport  operation = "report"
	opEnd     operation = "end"
)

type request struct {
	Version   int        `json:"version"`
	Operation operation  `json:"operation"`
	Plan      Plan       `json:"plan,omitzero"`
	Entry     Entry      `json:"entry,omitzero"`
	Neighbors []Neighbor `json:"neighbors,omitempty"`
}

type response struct {
	Error  *Error `json:"error,omitempty"`
	Report Report `json:"report,omitzero"`
}

func parseRequest(line []byte) (request, error) {
	var r request
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&r); err != nil {
		return r, fmt.Errorf("the request is unreadable: %.200s", err.Error())
	}
	if r.Version != protocolVersion {
		return r, fmt.Errorf("the tracer speaks version %d and the agent %d: restart both", protocolVersion, r.Version)
	}
	return r, nil
}

// lineReader reads lines of limited length.
type lineReader struct{ scanner *bufio.Scanner }

func newLineReader(r io.Reader, limit int) lineReader {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(nil, limit)
	return lineReader{scanner: scanner}
}

var errHungUp = errors.New("the other end has closed the connection")

func (r lineReader) next() ([]byte, error) {
	if r.scanner.Scan() {
		return r.scanner.Bytes(), nil
	}
	if err := r.scanner.Err(); err != nil {
		return nil, err
	}
	return nil, errHungUp
}
