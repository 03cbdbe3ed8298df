// A gRPC server and client whose messages are plain text, so they need no generated code.
//
//	peer serve
//	peer call <address> <method> <calls> <calls at once>
package main

import (
	"log"
	"os"
	"strconv"

	"google.golang.org/grpc/encoding"
)

type textCodec struct{}

func (textCodec) Name() string { return "text" }

func (textCodec) Marshal(message any) ([]byte, error) { return []byte(message.(string)), nil }

func (textCodec) Unmarshal(data []byte, message any) error {
	*message.(*string) = string(data)
	return nil
}

func main() {
	encoding.RegisterCodec(textCodec{})
	if os.Args[1] == "serve" {
		log.Fatal(serve())
	}
	call(os.Args[2], os.Args[3], must(strconv.Atoi(os.Args[4])), must(strconv.Atoi(os.Args[5])))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
