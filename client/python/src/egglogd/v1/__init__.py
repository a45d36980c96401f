"""The messages and the stub that protoc generates from service.proto."""
