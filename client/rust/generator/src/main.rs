//! Reads the descriptors of service.proto from standard input, and writes its Rust code into the folder given.

use std::error::Error;
use std::io::Read;

use prost::Message;
use prost_build::{Config, Service, ServiceGenerator};
use prost_types::FileDescriptorSet;

/// Ties each request to its method and reply, so that the client needs no code for each method.
struct Methods {
    /// The messages that have a `request_id`.
    identified: Vec<String>,
}

impl ServiceGenerator for Methods {
    fn generate(&mut self, service: Service, code: &mut String) {
        for method in service.methods {
            let (request, reply) = (&method.input_type, &method.output_type);
            let path = format!("/{}.{}/{}", service.package, service.proto_name, method.proto_name);
            method.comments.append_with_indent(0, code);
            *code += &format!("impl crate::Request for {request} {{\n    type Reply = {reply};\n");
            *code += &format!("    const PATH: &'static str = {path:?};\n");
            if self.identified.contains(request) {
                *code += "    fn request_id(&mut self) -> Option<&mut String> {\n";
                *code += "        Some(&mut self.request_id)\n    }\n";
            }
            *code += "}\n";
            if !method.client_streaming {
                let kind = if method.server_streaming { "Streaming" } else { "Unary" };
                *code += &format!("impl crate::{kind} for {request} {{}}\n");
            }
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args().nth(1).ok_or("Usage: generator FOLDER <DESCRIPTORS")?;
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let descriptors = FileDescriptorSet::decode(bytes.as_slice())?;
    let identified = (descriptors.file.iter().flat_map(|file| &file.message_type))
        .filter(|message| message.field.iter().any(|field| field.name() == "request_id"))
        .map(|message| message.name().to_owned())
        .collect();
    // With ordered maps, equal requests have equal bytes.
    Config::new()
        .btree_map(["."])
        .service_generator(Box::new(Methods { identified }))
        .out_dir(folder)
        .compile_fds(descriptors)?;
    Ok(())
}
