package tracer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"syscall"
	"time"
)

// A Client is one connection to a tracer. It is for one goroutine at a time.
type Client struct {
	conn  net.Conn
	lines lineReader
}

// Dial connects to the tracer's socket.
func Dial(ctx context.Context, path string) (*Client, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) {
		return nil, &Error{Reason: NotRunning, Message: "no tracer is running at " + path}
	}
	if err != nil {
		return nil, AsError(err)
	}
	return &Client{conn: conn, lines: newLineReader(conn, maxResponse)}, nil
}

// Check returns nil if a tracer runs, and the kernel has all that it needs.
func Check(ctx context.Context, path string) error {
	return once(ctx, path, request{Operation: opCheck})
}

// Resolve has the kernel ask for neighbours. It does not wait for them to answer.
func Resolve(ctx context.Context, path string, neighbors []Neighbor) error {
	return once(ctx, path, request{Operation: opResolve, Neighbors: neighbors})
}

// Arm starts the connection's session.
func (c *Client) Arm(ctx context.Context, plan Plan) error {
	_, err := c.call(ctx, request{Operation: opArm, Plan: plan})
	return err
}

// Send has the session's packet come in.
func (c *Client) Send(ctx context.Context, entry Entry) error {
	_, err := c.call(ctx, request{Operation: opSend, Entry: entry})
	return err
}

// Report returns all that the session has seen so far.
func (c *Client) Report(ctx context.Context) (Report, error) {
	return c.call(ctx, request{Operation: opReport})
}

// End returns when the kernel is as it was before the session.
func (c *Client) End(ctx context.Context) error {
	_, err := c.call(ctx, request{Operation: opEnd})
	return err
}

// Close hangs up. A session that has not been ended goes a little later.
func (c *Client) Close() { _ = c.conn.Close() }

func once(ctx context.Context, path string, r request) error {
	client, err := Dial(ctx, path)
	if err != nil {
		return err
	}
	defer client.Close()
	_, err = client.call(ctx, r)
	return err
}

func (c *Client) call(ctx context.Context, r request) (Report, error) {
	_ = c.conn.SetDeadline(time.Now().Add(patience))
	defer context.AfterFunc(ctx, func() { _ = c.conn.SetDeadline(time.Now()) })()
	answer, err := c.exchange(r)
	if err != nil {
		c.Close() // A late response would be taken for that of the next request.
		return Report{}, AsError(fmt.Errorf("the tracer did not answer: %w", err))
	}
	if answer.Error != nil {
		return Report{}, answer.Error
	}
	return answer.Report, nil
}

func (c *Client) exchange(r request) (response, error) {
	r.Version = protocolVersion
	if err := json.NewEncoder(c.conn).Encode(r); err != nil {
		return response{}, err
	}
	line, err := c.lines.next()
	if err != nil {
		return response{}, err
	}
	var answer response
	err = json.Unmarshal(line, &answer)
	return answer, err
}
