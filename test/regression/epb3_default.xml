<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="epb3"/>
  <Parameter name="Most Iterations" type="int" value="130"/>
</ParameterList>
