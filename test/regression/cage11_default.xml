<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="cage11"/>
  <Parameter name="Most Iterations" type="int" value="50"/>
</ParameterList>
