// The limit for loading a model: pugixml builds a tree of each file, and interprets nothing.
#include <cstdio>
#include <list>
#include <pugixml.hpp>

int main(int count, char** paths) {
  std::list<pugi::xml_document> documents;
  long lines = 0;
  for (int i = 1; i < count; i++) {
    auto& document = documents.emplace_back();
    if (!document.load_file(paths[i])) return 1;
    for (auto line : document.document_element().children("cim:ACLineSegment")) lines += !line.attribute("rdf:ID").empty();
  }
  std::printf("%ld\n", lines);
}
