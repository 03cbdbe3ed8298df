package main

import (
	"fmt"
	"net"
	"path"
	"sync/atomic"

	"google.golang.org/grpc"
)

// serve prints its port, and counts the calls that it runs. Slow never answers, SlowStream and Hold echo one message and
// wait, and any other method echoes one message and ends.
func serve() error {
	var runs atomic.Int64
	handle := func(_ any, stream grpc.ServerStream) error {
		name, _ := grpc.MethodFromServerStream(stream)
		method := path.Base(name)
		if method == "Runs" {
			return stream.SendMsg(fmt.Sprint(runs.Load()))
		}
		runs.Add(1)
		var text string
		if err := stream.RecvMsg(&text); err != nil {
			return err
		}
		if method != "Slow" {
			if err := stream.SendMsg(text); err != nil {
				return err
			}
		}
		if method == "Slow" || method == "SlowStream" || method == "Hold" {
			<-stream.Context().Done()
			// Wrapped, as handlers often do, the error becomes UNKNOWN.
			return fmt.Errorf("gave up: %v", stream.Context().Err())
		}
		return nil
	}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	fmt.Println(listener.Addr().(*net.TCPAddr).Port)
	return grpc.NewServer(grpc.UnknownServiceHandler(handle)).Serve(listener)
}
