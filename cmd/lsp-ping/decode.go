package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lsp-ping/lsp-ping/internal/agent"
	"github.com/lsp-ping/lsp-ping/internal/capture"
	"github.com/lsp-ping/lsp-ping/internal/cli/render"
)

func decodeCommand() *cli.Command {
	return &cli.Command{
		Name: "decode", Category: inspectCommands, Usage: "print the echo messages and BGP UPDATEs of a capture or of hex", ArgsUsage: "[FILE...|HEX...|-]",
		Description: describe("Reads pcap and pcapng, also compressed with gzip, plain hex, and the dumps of tcpdump, xxd and Wireshark.\nWithout an argument it reads standard input.",
			"decode probe.pcap", "decode --json probe.pcap", "decode 00010000 01020000 00000001 00000001 0000000000000000 0000000000000000"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "config", Usage: "take the code points from the agent's configuration `FILE`", TakesFile: true},
			switchFlag("", "print one JSON object", "json"),
		},
		Action: runDecode,
	}
}

func runDecode(c *cli.Context) error {
	settings, err := agent.Settings(c.String("config"))
	if err != nil {
		return err
	}
	p := render.NewPrinter(c.App.Writer)
	view := p.Decoding(c.Bool("json"))
	decoder := capture.Decoder{CodePoints: settings.CodePoints.Echo(), Emit: view.Record}
	decoder.BGP = capture.BGPCodePoints{
		EVPNUnreachability: settings.CodePoints.EVPNUnreachability, UPAAttribute: settings.CodePoints.UPAAttribute,
	}
	err = untilInterrupted(c, func() error { return decoder.Arguments(c.Args().Slice(), c.App.Reader) })
	if errors.Is(err, errInterrupted) || err != nil && decoder.Summary.Packets == 0 {
		return err
	}
	view.Summary(decoder.Summary)
	if err != nil {
		return err
	}
	return finish(p, true)
}

var errInterrupted = errors.New("interrupted")

// untilInterrupted gives up on work that no context can stop, such as reading a pipe.
func untilInterrupted(c *cli.Context, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		return err
	case <-c.Done():
		return errInterrupted
	}
}
